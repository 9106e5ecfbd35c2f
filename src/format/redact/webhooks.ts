import { isReadable } from './appearance.js';
import type { Detector } from './hits.js';

/** Whoever knows a webhook's address may post to it. Only its token is hidden, so that it stays an address. */
function webhook(hint: string, pattern: RegExp): Detector {
  return { kind: 'secret', hint, pattern };
}

/** For a pattern that may also match the name of a route. */
function anyWebhook(hint: string, pattern: RegExp): Detector {
  return { ...webhook(hint, pattern), accept: (token) => !isReadable(token) };
}

export const WEBHOOKS: Record<string, Detector> = {
  slack: webhook(
    '/T',
    /\/(?:services|workflows|triggers|commands|actions)\/T[A-Z\d]{2,15}(?:\/[A-Z\d]{2,24}){1,2}\/(?<secret>[A-Za-z\d]{16,})/dg,
  ),
  discord: webhook('/webhooks/', /\/api(?:\/v\d{1,2})?\/webhooks\/\d{6,22}\/(?<secret>[\w-]{16,})/dg),
  teams: webhook('/IncomingWebhook/', /\/IncomingWebhook\/(?<secret>[\w-]{16,})/dg),
  teamsSignature: webhook('/IncomingWebhook/', /\/IncomingWebhook\/[\w-]{16,64}\/[\w-]{36}\/(?<secret>[\w-]{16,})/dg),
  zapier: webhook('/hooks/catch/', /\/hooks\/catch\/\d{1,12}\/(?<secret>[a-z\d]{5,16})\b/dg),
  ifttt: webhook('/with/key/', /\/with\/key\/(?<secret>[\w-]{16,})/dg),
  pagerDuty: webhook('/enqueue', /\/integration\/(?<secret>[A-Za-z\d]{32})\/enqueue/dg),
  azureFunction: webhook(
    'code=',
    /\.azurewebsites\.net\/[^\s"'?]{0,200}\?(?:[^\s"'&]{1,200}&){0,8}code=(?<secret>[\w+/=-]{20,})/dg,
  ),
  /** Make, Atlassian, healthchecks.io, webhook.site and others whose host is for nothing else. */
  byHost: anyWebhook(
    '://',
    /:\/\/(?:(?:web)?hooks?\.[\w.-]{1,64}|hc-ping\.com)(?::\d{1,5})?(?:\/[\w-]{1,64}){0,6}\/(?<secret>[\w-]{20,})/dg,
  ),
  /** Mattermost, Rocket.Chat, Lark, n8n, Home Assistant, Netlify. An id with a prefix, as `we_1Mr5`, only names a hook. */
  byPath: anyWebhook(
    'hook',
    /\/(?:(?:web|build_)?hooks?|webhook-test)(?:\/[\w-]{1,64}){0,3}\/(?![a-z]{2,5}_)(?<secret>[\w-]{20,})(?![\w-]|\.\w)/dg,
  ),
};
