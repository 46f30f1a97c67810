// The loci of the page, the ways to select them, and the bound on a selection. A selection is a mask.

export async function unpacked(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

export async function readLoci(data) {
  const column = async (text, Kind) => text && new Kind(await (await unpacked(text)).arrayBuffer());
  const loci = {
    ...data,
    ...(await (await unpacked(data.labels)).json()),
    position: await column(data.position, Float64Array),
    width: await column(data.width, Float64Array),
    height: await column(data.height, Float32Array),
    effect: await column(data.effect, Float32Array),
    allowances: await Promise.all(data.allowances.map((text) => column(text, Int32Array))),
  };
  loci.count = loci.position.length;
  return loci;
}

export const chainOf = (loci, locus) => loci.chainStarts.findLastIndex((start) => start <= locus);

// A locus without a statistic is never selected.
export function where(loci, holds) {
  const mask = new Uint8Array(loci.count);
  for (let i = 0; i < mask.length; i++) mask[i] = !Number.isNaN(loci.height[i]) && holds(i);
  return mask;
}

export function membersOf(mask) {
  const members = [];
  for (let i = 0; i < mask.length; i++) if (mask[i]) members.push(i);
  return members;
}

// At most a nulls in all have an allowance of a or less, so the other such members are true discoveries.
export function leastTrue(loci, members) {
  let least = 0;
  for (const allowances of loci.allowances) {
    const counts = new Int32Array(members.length + 1);
    for (const locus of members) counts[Math.min(allowances[locus], members.length)]++;
    for (let allowance = 0, passed = 0; allowance < members.length; allowance++) {
      passed += counts[allowance];
      least = Math.max(least, passed - allowance);
    }
  }
  return least;
}

// A name stands for every locus that has it as its name or among its genes, in any letter case.
export function byNames(loci, names) {
  const wanted = new Set(names.map((name) => name.toUpperCase()));
  const unknown = new Set(wanted);
  loci.keys ??= [loci.names, loci.genes].map((labels) => labels.map((label) => label.toUpperCase()));
  const matches = (key) => {
    if (wanted.has(key)) unknown.delete(key);
    return wanted.has(key);
  };
  const mask = where(loci, (i) => {
    const genes = loci.keys[1][i];
    const byGene = genes ? genes.split(";").filter(matches).length > 0 : false;
    return matches(loci.keys[0][i]) || byGene;
  });
  return { mask, asked: wanted.size, unknown: names.filter((name) => unknown.delete(name.toUpperCase())) };
}

// A line is one name if the data have that name, and otherwise holds several.
export function byList(loci, text) {
  const lines = text.split(/[\r\n]+/).map((line) => line.trim());
  const unknown = new Set(byNames(loci, lines).unknown);
  const names = lines.flatMap((line) => (unknown.has(line) ? line.split(/[\s,;"]+/) : line));
  return byNames(loci, names.filter(Boolean));
}

const chromosomeKey = (label) =>
  label
    .trim()
    .toLowerCase()
    .replace(/^chr(?=.)/, "");

// As the command reads 7:1000-2000, 1000-2000 and 7. Anything else gives null.
export function byRange(loci, text) {
  const number = String.raw`\s*(\d[\d,_]*(?:\.\d+)?(?:e\+?\d+)?)\s*`;
  const match = text.match(new RegExp(`^(?:(.+):)?${number}(?:-|–|\\.\\.)${number}$`, "i"));
  const name = match ? match[1] : text;
  const keys = loci.namesChromosomes ? loci.chromosomes.map(chromosomeKey) : [];
  const chain = name === undefined && keys.length <= 1 ? 0 : keys.indexOf(chromosomeKey(name ?? ""));
  if (chain < 0 || (match && !loci.hasCoordinates)) return null;
  const [first, last] = match ? match.slice(2).map((end) => Number(end.replace(/[,_]/g, ""))) : [-Infinity, Infinity];
  const [start, stop] = loci.chainStarts.slice(chain);
  const mask = where(loci, (i) => i >= start && i < stop && loci.position[i] >= first && loci.position[i] <= last);
  const parts = [loci.namesChromosomes ? loci.chromosomes[chain] : "", match ? `${first}-${last}` : ""];
  // The command takes a range of rows on a named chromosome only with a further flag.
  return { mask, range: match && loci.countsRows && loci.namesChromosomes ? null : parts.filter(Boolean).join(":") };
}
