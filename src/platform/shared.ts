/** State that every copy of the package in this process shares, such as the CLI's copy and the app's. */
export function shared<T>(name: string, create: () => T): T {
  const key = Symbol.for(`agenttel.${name}`);
  if (!Object.hasOwn(globalThis, key)) Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key);
}
