/** What code commonly makes of a personal value: its words, the halves of an address, its digits, and other cases. */
export function piecesOf(value: string): string[] {
  const parts = [value, ...value.split('@'), ...value.split(/[^\p{L}\d]+/u), value.replace(/\D/g, '')];
  const forms = parts.flatMap((part) => [part, part.toLowerCase(), part.toUpperCase()]);
  return [...new Set(forms)].filter((form) => form !== value && form.length >= 3);
}
