import { isObject, type Json } from '../trajectory/json.js';

/** An encoded value on one line, much as it would be written in code. */
export function display(value: Json | undefined): string {
  if (Array.isArray(value)) return `[${value.map(display).join(', ')}]`;
  if (!isObject(value)) return value === undefined ? 'undefined' : JSON.stringify(value);
  const { $type: type } = value;
  if (typeof type !== 'string') {
    const fields = Object.entries(value).map(
      ([key, field]) => `${/^[A-Za-z_$][\w$]*$/.test(key) ? key : JSON.stringify(key)}: ${display(field)}`,
    );
    return fields.length > 0 ? `{ ${fields.join(', ')} }` : '{}';
  }
  const name = word(Array.isArray(value.class) ? value.class[0] : value.class);
  if (type === 'undefined') return type;
  if (type === 'Error') return `${value.name === 'Error' ? name || type : word(value.name)}: ${word(value.message)}`;
  if (type === 'instance') return `${name} ${display(value.json ?? value.fields)}`;
  if (type === 'opaque' || type === 'cycle') return `<${word(value.what) || type}>`;
  if (type === 'bytes')
    return `${name}(${value.text === undefined ? `${Buffer.byteLength(word(value.base64), 'base64')} bytes` : display(value.text)})`;
  const content = value.value ?? value.entries ?? value.items ?? value.fields ?? value.source;
  return `${type}(${content === undefined ? '' : display(content)})`;
}

/** A field that is text, unless the file was edited. */
function word(field: Json | undefined): string {
  return typeof field === 'string' ? field : field === undefined ? '' : display(field);
}
