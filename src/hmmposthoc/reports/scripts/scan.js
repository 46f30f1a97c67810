// The scan of the masked bound, as in kernels/masked.py and masking/scan.py.

// `kept` holds, from the largest down, what the members that pass for nulls still add to the running sum.
function wearOff(kept, amount) {
  let left = amount;
  while (kept.length && left >= kept.at(-1)) left -= kept.pop();
  if (kept.length) kept[kept.length - 1] -= left;
}

function sureByOneScan(levels, drift, limit, absent, members) {
  const kept = [];
  let sure = 0;
  let total = 0;
  let locus = 0;
  for (const member of members) {
    for (; kept.length && locus <= member; locus++) {
      if (levels[locus] >= drift || levels[locus] === absent) continue;
      wearOff(kept, drift - levels[locus]);
      total = Math.max(total + levels[locus] - drift, 0);
    }
    locus = member + 1;
    const score = levels[member] - drift;
    if (score <= 0) continue;
    let slot = kept.length;
    for (; slot && kept[slot - 1] < score; slot--) kept[slot] = kept[slot - 1];
    kept[slot] = score;
    total += score;
    if (total >= limit) {
      total -= kept.shift();
      sure++;
    }
  }
  return sure;
}

// The members must be in order. No locus counts both up and down, so those two add up.
export function sureByScan(scan, members) {
  const sure = { up: 0, down: 0, either: 0 };
  for (const [direction, levels] of Object.entries(scan.levels)) {
    for (const [drift, limit] of scan.limits) {
      sure[direction] = Math.max(sure[direction], sureByOneScan(levels, drift, limit, scan.absent, members));
    }
  }
  return Math.max(sure.up + sure.down, sure.either);
}
