/** The only way that the page makes elements. A string is always text, never markup. */
export type Content = Node | string | false | null | undefined | readonly Content[];

type Attributes = Record<string, string | undefined>;

export function nodesOf(content: Content): (Node | string)[] {
  if (!content) return [];
  if (typeof content !== "string")
    return content instanceof Node ? [content] : content.flatMap(nodesOf);
  // Direction marks and other invisible characters could make one name look like another.
  return [content.replace(/[\p{Cc}\p{Cf}]/gu, (it) => `\\u{${it.codePointAt(0)!.toString(16)}}`)];
}

/** A string in place of the attributes is the class. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string,
  ...content: Content[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  const all = typeof attributes === "string" ? { class: attributes } : attributes;
  for (const [name, value] of Object.entries(all)) if (value) made.setAttribute(name, value);
  made.append(...nodesOf(content));
  return made;
}

/** An element with an ID stays the same element when the view is drawn again, and so keeps the focus. */
export function idFor(...words: string[]): string {
  return `of-${words.join("-").replace(/\s/g, "_")}`;
}
