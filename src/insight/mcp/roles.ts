import type { PERMISSIONS } from '../../config/sections/mcp.js';
import { settings } from '../../config/settings.js';
import { AgenttelError } from '../../platform/errors.js';

export type Permission = (typeof PERMISSIONS)[number];

/** Whoever is at the other end. The server decides all of this; nothing that the caller sends is part of it. */
export type Caller = { name: string; role: string; permissions: Permission[] };

const BUILT_IN: Record<string, Permission[]> = {
  observer: ['READ'],
  diagnostician: ['READ', 'DIAGNOSE'],
  remediator: ['READ', 'DIAGNOSE', 'REMEDIATE'],
  admin: ['ADMIN'],
};

export function callerWith(name: string, role = settings().mcp?.role ?? 'observer'): Caller {
  const roles = new Map(Object.entries({ ...BUILT_IN, ...settings()['agent-roles'] }));
  const permissions = roles.get(role);
  if (permissions) return { name, role, permissions };
  throw new AgenttelError(
    'BAD_CONFIG',
    `There is no role "${role}". Use one of ${[...roles.keys()].join(', ')}, or define it under agent-roles.`,
  );
}

/** Why the caller may not do what needs this permission, if so. */
export function refusalOf({ role, permissions }: Caller, needed: Permission): string | undefined {
  if (permissions.includes(needed) || permissions.includes('ADMIN')) return undefined;
  return `This needs the ${needed} permission, which the role "${role}" lacks. Only the server's operator can change a role.`;
}
