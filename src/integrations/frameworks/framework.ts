/** How to find and wrap the tools of one framework. None is imported: a tool is known by its shape. */
export type Framework = {
  recognises(item: object): boolean;
  /** Gives the tool with its body wrapped: a copy, or the tool itself where the framework knows it by identity. */
  wrap(item: object, wrapping: Wrapping): object;
  /** A record of tools could have this shape too, as `{ run, search }` has. Only a name tells a tool from one. */
  needsName?: true;
  /** Release 0.1 left these tools unwrapped, so its runs have no steps for them. */
  isNew?: true;
};

/** One call of `wrapTools`, as it stands at one of its tools. */
export type Wrapping = {
  /** The tool's key, if it is in a record. */
  key?: string;
  /** The tools that the user named as agents. */
  agents: readonly string[];
  /** Those of them that have not turned up. A source whose tools come later empties it. */
  unmet: Set<string>;
  /** The lists and records that the tool is in, outermost first. */
  holders: object[];
  isNew: boolean;
  /** Wraps a tool of any framework, or a list of them. */
  wrap(item: unknown, wrapping: Wrapping): unknown;
};

/** Wraps what a toolkit or an agent holds. */
export function wrapHeld(holder: object, held: unknown, wrapping: Wrapping): unknown {
  return wrapping.wrap(held, { ...wrapping, key: undefined, holders: [...wrapping.holders, holder], isNew: true });
}
