const LONGEST = 8192;
const IN_ALL = 128 * 1024;
const OVERHEAD = 16;

/** Texts that hold no secret. They tend to come again: keys in every call, and a model's answer in the next request. */
export class CleanTexts {
  private readonly texts = new Set<string>();
  private size = 0;

  has(text: string): boolean {
    return text.length <= LONGEST && this.texts.has(text);
  }

  add(text: string): void {
    if (text.length > LONGEST) return;
    if (this.size > IN_ALL) this.clear();
    this.texts.add(text);
    this.size += text.length + OVERHEAD;
  }

  clear(): void {
    this.texts.clear();
    this.size = 0;
  }
}
