import { atif } from './atif.js';
import { atifLines } from './atif-lines.js';
import { bedrockLogs } from './bedrock-logs.js';
import { openaiConversation, tauBench } from './conversation.js';
import type { Format } from './format.js';
import { har } from './har.js';
import { nock } from './nock.js';
import { otlp } from './otlp.js';

/** A record belongs to the first of these that recognises it. */
export const FORMATS: readonly Format[] = [bedrockLogs, otlp, atif, atifLines, har, nock, tauBench, openaiConversation];
