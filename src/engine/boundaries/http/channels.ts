import { type Channel, channel } from 'node:diagnostics_channel';

/** Node holds a channel only weakly. */
const filtered: Channel[] = [];

/** Keeps messages about requests of our own from Node's diagnostics channels, where tracers listen. */
export function hideFromChannels(names: string[], isOurs: (request: object | undefined) => boolean): void {
  for (const one of names.map((name) => channel(name))) {
    filtered.push(one);
    // A channel changes its prototype with its first subscriber.
    one.publish = (message): void => {
      if (!isOurs(Object(message).request)) Object.getPrototypeOf(one).publish.call(one, message);
    };
  }
}
