import { isObject, type Json, type JsonObject } from '../../platform/json.js';

/** An encoded value on one line, much as it would be written in code. */
export function display(value: Json | undefined): string {
  if (Array.isArray(value)) return `[${value.map(display).join(', ')}]`;
  if (!isObject(value)) return value === undefined ? 'undefined' : JSON.stringify(value);
  const { $type: type } = value;
  if (typeof type !== 'string') {
    const fields = Object.entries(value)
      .filter(([key]) => key !== '$hidden')
      .map(([key, field]) => `${/^[A-Za-z_$][\w$]*$/.test(key) ? key : JSON.stringify(key)}: ${display(field)}`);
    return fields.length > 0 ? `{ ${fields.join(', ')} }` : '{}';
  }
  const name = word(Array.isArray(value.class) ? value.class[0] : value.class);
  if (type === 'undefined') return type;
  if (type === 'Error') return `${value.name === 'Error' ? name || type : word(value.name)}: ${word(value.message)}`;
  if (type === 'instance') return `${name} ${display(value.json ?? shownOf(value))}`;
  if (type === 'File' || type === 'Blob')
    return `${type}(${[value.name, value.content].filter(Boolean).map(display).join(', ')})`;
  if (type === 'Request' || type === 'Response') {
    const head = type === 'Request' ? `${word(value.method)} ${word(value.url)}` : word(value.status);
    return `${type}(${head}${value.body === undefined ? '' : `, ${display(value.body)}`})`;
  }
  if (type === 'stream') return '<stream>';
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

function shownOf({ fields, getters, text }: JsonObject): Json | undefined {
  const shown = { ...(isObject(fields) && fields), ...(isObject(getters) && getters) };
  return Object.keys(shown).length > 0 ? shown : (text ?? shown);
}
