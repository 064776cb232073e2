/** The shortest decimal that is the same float32: 230.1, not 230.10000610351562. */
export function shortestFloat32(value: number): number {
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e6) {
    // Within this range, scaling by a power of ten is exact enough to spare the far slower trip through text.
    for (let power = 1; power <= 1e12; power *= 10) {
      const candidate = Math.round(value * power) / power;
      if (Math.fround(candidate) === value) return candidate;
    }
  }
  if (!Number.isFinite(value) || value === 0) return value + 0;
  for (let digits = 6; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

export const rounded = (value: number, places: number): number => Math.round(value * 10 ** places) / 10 ** places + 0;
