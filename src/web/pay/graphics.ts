function svg(size: number, attributes: Record<string, string>, path: string): SVGElement {
  const make = (tag: string, own: Record<string, string>) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(own)) element.setAttribute(name, value);
    return element;
  };
  const picture = make("svg", { viewBox: `0 0 ${size} ${size}`, ...attributes });
  picture.append(make("path", { d: path }));
  return picture;
}

/** The blank modules around a QR code, without which some cameras miss it. */
const QUIET_ZONE = 4;

export function qrCode(rows: string[]): SVGElement {
  const runs = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map(
      ({ 0: { length }, index }) => `M${index + QUIET_ZONE} ${y + QUIET_ZONE}h${length}v1h-${length}z`,
    ),
  );
  const attributes = { class: "qr", role: "img", "aria-label": "QR code of the payment link" };
  return svg(rows.length + 2 * QUIET_ZONE, attributes, runs.join(""));
}

const icons = {
  check: "M5 12.5l4.5 4.5L19 7.5",
  clock: "M12 7v5l3 2M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0",
  cross: "M7 7l10 10M17 7L7 17",
  back: "M9 14l-5-5 5-5M4 9h10.5a5.5 5.5 0 0 1 0 11H11",
  spinner: "M21 12a9 9 0 1 1-9-9",
};
export type Icon = keyof typeof icons;

export const icon = (name: Icon) => svg(24, { class: `icon ${name}`, "aria-hidden": "true" }, icons[name]);
