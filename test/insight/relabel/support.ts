import { toolCall } from '../interop/support.js';

export const user = (content) => ({ role: 'user', content });
export const says = (content) => ({ role: 'assistant', content });
export const uses = (name, args, result) => [
  { role: 'assistant', content: null, tool_calls: [toolCall('c1', name, args)] },
  { role: 'tool', tool_call_id: 'c1', content: result },
];

/** A failed run that looked up a parcel, and then did not deliver it. */
export const failed = (parcel) => ({
  reward: 0,
  tools: [{ type: 'function', function: { name: 'find_parcel' } }],
  messages: [
    { role: 'system', content: 'Help with parcels.' },
    user(`Deliver parcel ${parcel} today.`),
    ...uses('find_parcel', { id: parcel }, '{"city": "Oslo"}'),
    says(`Parcel ${parcel} is in Oslo.`),
    user('Bye.'),
  ],
});

export const rowsIn = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** What a request to the scripted server was given to look at. */
export const factsOf = ({ body }) => JSON.parse(body.messages[1].content);
export const parcelOf = (request) => factsOf(request).achievements[0].arguments.id;
export const reply = (value) => ({ text: JSON.stringify(value) });

/** Scripted models that accept every run. */
export const agreeing = (request) =>
  request.body.model === 'judge'
    ? reply({ agree: true, confidence: 0.8 })
    : reply({ goal: `Where is parcel ${parcelOf(request)}?`, confidence: 0.9 });
