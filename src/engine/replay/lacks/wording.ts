/** A replay notes what it was not given under this kind of notice, with the cause and the next step. */
export const LACK_NOTICE = 'set_up';

/** A replay sends nothing, so a value is rarely more than something for the code to start with. */
export function setVariables(names: string[]): string {
  const [subject, them] =
    names.length === 1 ? [`variable ${names[0]} is`, 'it'] : [`variables ${names.join(', ')} are`, 'them'];
  return `the ${subject} not set. Set ${them} and replay again. For a key, any 8 characters or more will do, unless a call is live.`;
}
