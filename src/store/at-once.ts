const REQUESTS = 12;

/** Works through the items several at a time. After a failure none is started, and those under way are waited for. */
export async function eachAtOnce<T>(items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const queue = items.values();
  const failures: unknown[] = [];
  const lane = async (): Promise<void> => {
    for (const item of queue) {
      if (failures.length > 0) return;
      await work(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: REQUESTS }, lane));
  if (failures.length > 0) throw failures[0];
}
