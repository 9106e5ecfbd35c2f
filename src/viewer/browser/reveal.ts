/**
 * Brings an element into sight. Cards out of sight have a guessed height until they are drawn, which moves the
 * element, so it is done again in the next frames.
 */
export function reveal(element: Element | null | undefined, block: ScrollLogicalPosition): () => void {
  let frame = 0;
  const scroll = (left: number): void => {
    element?.scrollIntoView({ block });
    if (left > 0) frame = requestAnimationFrame(() => scroll(left - 1));
  };
  scroll(3);
  return () => cancelAnimationFrame(frame);
}
