// The loci of the page, the ways to select them, and the bound on a selection. A selection is a mask.

import { sureByScan } from "./scan.js";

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
    p: await column(data.p, Float64Array),
    effect: await column(data.effect, Float64Array),
    allowances: await Promise.all(data.allowances.map((text) => column(text, Int32Array))),
  };
  for (const [direction, text] of Object.entries(data.scan.levels)) {
    loci.scan.levels[direction] = await column(text, Int16Array);
  }
  loci.count = loci.position.length;
  loci.height = loci.p.map((p) => -Math.log10(Math.max(p, 1e-300)));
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
  let least = sureByScan(loci.scan, members);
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

// The same for every spelling of a gene, as in readers/selection_files.py.
const geneKey = (name) => name.toUpperCase().replace(/^(ENS[A-Z]*\d+|[NX][MRP]_\d+)\.\d+$|^(\d+)\.0$/, "$1$2");

export const isNumber = (name) => /^\d+$/.test(name);

// A bare number matches only among the genes, since as a name it may number a probe or a row.
function keysOf(loci, i) {
  const names = (loci.names[i] ?? "").split("///").filter((name) => !isNumber(name));
  const genes = [...(loci.genes[i] ?? "").split(";"), ...(loci.genesInSets[i] ?? "").split("\t")];
  return [...names, ...genes].filter(Boolean).map((name) => geneKey(name.trim()));
}

// A name stands for every locus that has it as its name or among its genes.
export function byNames(loci, names) {
  const wanted = new Set(names.map(geneKey));
  const unknown = new Set(wanted);
  loci.keys ??= Array.from(loci.position, (_, i) => keysOf(loci, i));
  const matches = (key) => {
    if (wanted.has(key)) unknown.delete(key);
    return wanted.has(key);
  };
  const mask = where(loci, (i) => loci.keys[i].filter(matches).length > 0);
  return { mask, asked: wanted.size, unknown: names.filter((name) => unknown.delete(geneKey(name))) };
}

export function bySet(loci, set) {
  const members = new Set(set.split("\t").filter(Boolean));
  return { mask: where(loci, (i) => loci.genesInSets[i].split("\t").some((gene) => members.has(gene))) };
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
