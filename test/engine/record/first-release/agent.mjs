import { Readable } from 'node:stream';

class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

/** The agent of run.jsonl, which release 0.1.0 recorded. It uses each value that is now stored in another way. */
export function define({ agent, tool }) {
  async function* letters() {
    yield* 'abc';
  }
  const send = tool('send', async (..._) => true);
  const spell = agent('spell', letters);
  return agent('old', async () => {
    const hidden = Object.defineProperty({ [Symbol.for('tag')]: 1 }, 'id', { value: 2 });
    await send(new Money(5), new File(['a'], 'a.txt'), hidden, 'ab'.match(/b/), Object(1), new Response('a'));
    const seen = [await tool('later', () => Object.assign(Promise.resolve(1), { cancel() {} }))()];
    for await (const letter of spell()) seen.push(letter);
    for await (const letter of tool('node', () => Readable.from(letters()))()) seen.push(letter);
    for await (const letter of tool('generator', letters)()) if (seen.push(letter) > 8) break;
    await send(await tool('price', async () => new Money(7))());
    return { seen, price: new Money(9), stream: Readable.from(letters()) };
  });
}
