export type ErrorCode =
  | 'AGENT_NOT_FOUND'
  | 'BAD_CONFIG'
  | 'BAD_EVIDENCE'
  | 'BAD_IMPORT'
  | 'BAD_QUERY'
  | 'BAD_TRAJECTORY'
  | 'BAD_USAGE'
  | 'CANNOT_REPLAY'
  | 'CIRCUIT_OPEN'
  | 'GIT_FAILED'
  | 'LIMIT_REACHED'
  | 'MISSING_DEPENDENCY'
  | 'NO_RECORDING'
  | 'REQUEST_FAILED'
  | 'RUN_NOT_FOUND'
  | 'SEALED'
  | 'STORE_FAILED';

/** Every error that agenttel raises. The message gives the cause and the next step. */
export class AgenttelError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
AgenttelError.prototype.name = 'AgenttelError';

/** By name, because the error may come from another copy of the package. */
export function isAgenttelError(error: unknown): error is AgenttelError {
  return error instanceof Error && error.name === 'AgenttelError';
}

/** Our own error, if it is this one or among its causes: `fetch` and SDKs wrap what they are given. */
export function ownCause(error: unknown, depth = 5): AgenttelError | undefined {
  if (isAgenttelError(error)) return error;
  return error instanceof Error && depth > 0 ? ownCause(error.cause, depth - 1) : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
