// Round numbers for the axes of plots, and how numbers and times are written.

const CLOCK_STEPS = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];

/** The least step of 1, 2 or 5 times a power of ten that is at least `wanted`. */
export function roundStep(wanted) {
  const power = 10 ** Math.floor(Math.log10(wanted));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= wanted);
}

export const timeStep = (wanted) => (wanted > 10 && CLOCK_STEPS.find((step) => step >= wanted)) || roundStep(wanted);

export function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count > 0 && count < 200 ? count : 0 }, (_, index) => (first + index) * step);
}

export function number(value, digits = 4) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const text =
    size && (size < 1e-4 || size >= 1e7)
      ? Number(value.toPrecision(digits)).toExponential()
      : String(Number(value.toPrecision(digits)));
  return text.replace(/^-/, "−");
}

/** In seconds, or past two minutes as a clock, with the decimals that tell times `step` apart. */
export function time(seconds, step = 0.01, asClock = seconds >= 120) {
  const decimals = Math.min(9, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
  const rounded = Number(Math.max(0, seconds).toFixed(decimals));
  if (!asClock) return `${rounded.toFixed(decimals)} s`;
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

export const timeSpan = (start, end) => (end > start ? `${time(start)} to ${time(end)}` : time(start));
