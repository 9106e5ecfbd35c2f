/** Made-up secrets from a seeded generator, each in one of the places where such a secret turns up. */
const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const UPPER = LOWER.toUpperCase();
const DIGITS = '0123456789';
const ALNUM = LOWER + UPPER + DIGITS;
const HEX = `${DIGITS}abcdef`;
const WORDS = 'amber brook cedar delta ember fjord grove harbor island jungle kettle lemon maple nectar'.split(' ');

const inText = (...forms) => forms.map((form) => (secret) => form.replace('§', () => secret));
const ANYWHERE = [
  ...inText('§', 'Use § for this.', 'value="§"', '- §\n- next', '<td>§</td>', '(§)'),
  (secret) => ({ rows: [{ note: secret }] }),
  (secret) => JSON.stringify({ log: JSON.stringify({ line: `saw\n${secret}` }) }),
  (secret) => `https://app.example/go?to=${encodeURIComponent(secret)}&page=2`,
];
const AS_PASSWORD = [
  (secret) => ({ user: 'ann', password: secret }),
  (secret) => ({ smtp: { auth: { pass: secret } } }),
  (secret) => ({ name: 'DB_PASSWORD', value: secret }),
  (secret) => ['login', '--password', secret],
  (secret) => JSON.stringify({ dbPassword: secret }, null, 2),
  (secret) => `postgres://app:${encodeURIComponent(secret)}@db.example:5432/shop`,
  (secret) => `user=ann&password=${encodeURIComponent(secret)}`,
  ...inText(
    'db:\n  password: §\n',
    'DB_PASSWORD=§\n',
    'Server=db;Password=§;',
    "const password = '§';",
    'connect(user="ann", password="§")',
    "'password' => '§',",
    '<password>§</password>',
    'mysql --password § shop',
  ),
];
const AS_TOKEN = [
  (secret) => ({ api_key: secret }),
  (secret) => ({ token: secret }),
  (secret) => ({ headers: { 'x-service-token': secret } }),
  (secret) => [['authorization', `Bearer ${secret}`]],
  (secret) => JSON.stringify({ access_token: secret }),
  (secret) => `https://api.example/v1/items?key=${encodeURIComponent(secret)}`,
  (secret) => `https://api.example/v1/items?page=2&api_key=${encodeURIComponent(secret)}`,
  ...inText(
    'curl -H "Authorization: Bearer §"',
    'x-api-key: §',
    'export CLIENT_SECRET=§',
    'GITLAB_TOKEN=§',
    'token: §\n',
  ),
];

/** `count` of `{ family, secret, value }`: `secret` must not be in `value` once that is redacted. */
export function planted(seed, count) {
  const families = Object.entries(familiesOf(seeded(seed)));
  return Array.from({ length: count }, (_, index) => {
    const [family, [make, places]] = families[index % families.length];
    const place = places[Math.floor(index / families.length) % places.length];
    const [secret, whole = secret] = [make()].flat();
    return { family, secret, value: place(whole) };
  });
}

function familiesOf(random) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const draw = (alphabet, length) => Array.from({ length }, () => pick(alphabet)).join('');
  const capital = (word) => word[0].toUpperCase() + word.slice(1);
  const after = (start, secret, end = '') => [secret, start + secret + end];
  const uuid = () => [8, 4, 4, 4, 12].map((length) => draw(HEX, length)).join('-');
  const base64url = (text) => Buffer.from(text).toString('base64url');

  const providerKey = () =>
    pick([
      () => after('sk-proj-', draw(`${ALNUM}_-`, 120)),
      () => after('sk-ant-api03-', draw(`${ALNUM}_-`, 95)),
      () => after('AIza', draw(`${ALNUM}_-`, 35)),
      () => after('AKIA', draw(`${UPPER}234567`, 16)),
      () => after('ghp_', draw(ALNUM, 36)),
      () => after('sk_live_', draw(ALNUM, 24)),
      () => after(`xoxb-${draw(DIGITS, 12)}-`, draw(ALNUM, 24)),
      () => after('hf_', draw(LOWER + UPPER, 34)),
    ])();
  const jwt = () => after(`${base64url('{"alg":"HS256"}')}.${base64url(`{"sub":"${uuid()}"}`)}.`, draw(ALNUM, 43));
  const privateKey = () =>
    after('-----BEGIN PRIVATE KEY-----\n', draw(`${ALNUM}+/`, 64), '\n-----END PRIVATE KEY-----');
  const webhook = () =>
    pick([
      () =>
        after(`https://hooks.slack.com/services/T${draw(UPPER + DIGITS, 8)}/B${draw(DIGITS, 10)}/`, draw(ALNUM, 24)),
      () => after(`https://discord.com/api/webhooks/${draw(DIGITS, 19)}/`, draw(`${ALNUM}_-`, 68)),
      () =>
        after(
          `https://a.webhook.office.com/webhookb2/${uuid()}@${uuid()}/IncomingWebhook/`,
          draw(HEX, 32),
          `/${uuid()}`,
        ),
      () =>
        after(
          `https://a.logic.azure.com/workflows/${draw(HEX, 32)}/triggers/manual/paths/invoke?sig=`,
          draw(ALNUM, 43),
        ),
      () => after('https://chat.googleapis.com/v1/spaces/AAAA/messages?token=', draw(ALNUM, 43)),
      () => after('https://chat.example/hooks/', draw(LOWER + DIGITS, 26)),
      () => after('https://flows.example/webhook/', uuid()),
    ])();
  const card = () => {
    const [start, length] = pick([
      ['4', 16],
      ['4', 19],
      ['53', 16],
      ['2223', 16],
      ['37', 15],
      ['6011', 16],
      ['3530', 16],
      ['36', 14],
      ['62', 19],
    ]);
    const digits = withCheckDigit(start + draw(DIGITS, length - start.length - 1));
    return length >= 16 ? digits.match(/.{1,4}/g).join(pick(['', ' ', '-'])) : digits;
  };
  const token = () =>
    pick([
      () => draw(ALNUM, 32),
      () => draw(HEX, 40),
      () => draw(`${ALNUM}+/`, 40),
      () => draw(LOWER + DIGITS, 20),
      uuid,
    ])();
  const signs = '!#%*+-.?@^_~';

  return {
    'Provider keys, JWTs and private keys': [() => pick([providerKey, providerKey, jwt, privateKey])(), ANYWHERE],
    'Webhook addresses': [webhook, ANYWHERE],
    'E-mail addresses, card, phone and social security numbers': [
      () =>
        pick([
          () => `${pick(WORDS)}.${draw(LOWER, 5)}@${pick(WORDS)}.example`,
          card,
          () => `+44 20 ${draw(DIGITS, 4)} ${draw(DIGITS, 4)}`,
          () => `5${draw(DIGITS, 2)}-1${draw(DIGITS, 1)}-2${draw(DIGITS, 3)}`,
        ])(),
      ANYWHERE,
    ],
    'Random tokens under a name': [token, AS_TOKEN],
    'Generated passwords under a name': [() => draw(ALNUM + signs, 12 + Math.floor(random() * 13)), AS_PASSWORD],
    'Passwords of words and digits under a name': [
      () =>
        pick([capital, String])(pick(WORDS)) +
        pick(['', capital(pick(WORDS))]) +
        draw(DIGITS, pick([1, 2, 4])) +
        pick(['', '!']),
      AS_PASSWORD,
    ],
    'Passwords of plain words under a name': [() => pick(WORDS) + pick(['', '-']) + pick(WORDS), AS_PASSWORD],
    'Random tokens with no name or prefix': [token, ANYWHERE],
  };
}

function withCheckDigit(start) {
  const sum = [...start].reverse().reduce((total, digit, place) => {
    const value = digit * (place % 2 ? 1 : 2);
    return total + (value > 9 ? value - 9 : value);
  }, 0);
  return start + ((10 - (sum % 10)) % 10);
}

/** Numbers from 0 to 1, by a linear congruential generator. */
function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Whether the redacted value still has six characters in a row of the secret, or all of a shorter one. */
export function leaks({ secret, value }, redacted) {
  const decoded = (text) =>
    text.replace(/%[\dA-F]{2}/g, (code) => String.fromCharCode(Number(code.replace('%', '0x'))));
  const count = (text, piece) => text.split(piece).length - 1;
  const pieces = Array.from({ length: Math.max(secret.length - 5, 1) }, (_, at) => secret.slice(at, at + 6));
  return [String, decoded].some((view) => {
    const [before, after] = [value, redacted].map((one) => view(JSON.stringify(one)));
    return pieces.some((piece) => count(before, piece) > 0 && count(after, piece) >= count(before, piece));
  });
}
