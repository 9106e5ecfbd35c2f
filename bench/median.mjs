/** The median time of five, in milliseconds, after one to warm up. */
export async function median(work) {
  const times = [];
  for (let round = 0; round < 6; round++) {
    const start = process.hrtime.bigint();
    await work();
    times.push(Number(process.hrtime.bigint() - start) / 1e6);
  }
  return times.slice(1).sort((a, b) => a - b)[2];
}
