import { createServer } from 'node:http';
import { responseTo, turnIn } from './conversation.mjs';

const server = createServer(async (request, response) => {
  const text = Buffer.concat(await request.toArray()).toString();
  const { type, body } = responseTo(turnIn(text), text.includes('"stream":true'));
  response.writeHead(200, { 'content-type': type }).end(body);
});
server.listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}/v1`));
process.on('disconnect', () => process.exit());
