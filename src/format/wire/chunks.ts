/** Cuts bytes into as many chunks as there are sizes, in proportion if the total has changed. Some may be empty. */
export function cut(bytes: Buffer, sizes: number[]): Buffer[] {
  let at = 0;
  return refit(sizes, [sum(sizes)], [bytes.length]).map((size) => {
    at += size;
    return bytes.subarray(at - size, at);
  });
}

/**
 * The sizes of a body's chunks after its pieces (the events of a stream) changed length. A chunk that ended with an
 * event still does, so the agent sees the same events in each chunk.
 */
export function refit(sizes: number[], before: number[], after: number[]): number[] {
  const total = sum(after);
  let [piece, start, newStart, end, done] = [0, 0, 0, 0, 0];
  return sizes.map((size, index) => {
    end += size;
    while (piece < before.length && start + (before[piece] ?? 0) <= end) {
      start += before[piece] ?? 0;
      newStart += after[piece++] ?? 0;
    }
    const inside = Math.floor(((end - start) * (after[piece] ?? 0)) / (before[piece] || 1));
    const next = index === sizes.length - 1 ? total : Math.min(total, newStart + inside);
    const fitted = next - done;
    done = next;
    return fitted;
  });
}

export function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
