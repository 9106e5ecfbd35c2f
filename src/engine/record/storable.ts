import type { Line } from '../../format/trajectory/run.js';

/**
 * The app's own spans and metrics come from code that no compiler may have checked, as in `span.updateName(undefined)`.
 * One such field would make a reader refuse the whole run.
 */
export function storable(line: Line): Line {
  if (line.type === 'metric')
    return { ...line, sum: Math.max(Math.min(line.sum, Number.MAX_VALUE), -Number.MAX_VALUE) };
  if (line.type !== 'span') return line;
  const { name, status_message: message = '', events = [] } = line;
  if (isText(name) && isText(message) && events.every((event) => isText(event.name))) return line;
  return {
    ...line,
    name: isText(name) ? name : '',
    status_message: isText(message) ? line.status_message : undefined,
    events: line.events?.filter((event) => isText(event.name)),
  };
}

function isText(value: unknown): boolean {
  return typeof value === 'string';
}
