export type Child = Node | string | null | undefined | false;
type Attributes = Record<string, string | boolean | EventListener>;

const present = (children: Child[]) => children.filter((child): child is Node | string => Boolean(child));

/** Makes an element. A string child becomes a text node, never markup. `onclick` and the like take a listener. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no #${id}`);
  return element;
}

/** A part of the page that is drawn again only when its facts change, so that a refresh never takes away typing. */
export function region(element: HTMLElement) {
  let shown: string | undefined;
  return (facts: unknown, draw: () => Child[]): void => {
    const next = JSON.stringify(facts);
    if (next === shown) return;
    shown = next;
    element.replaceChildren(...present(draw()));
  };
}
