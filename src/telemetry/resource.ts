import type { Config } from '../config/schema.js';
import { TIERS } from '../config/sections/telemetry.js';
import type { Attributes } from '../format/trajectory/run.js';
import { present } from './names.js';

const ALIASES: Record<string, string> = {
  rest_api: 'external_api',
  grpc: 'internal_service',
  synchronous: 'sync',
  asynchronous: 'async',
};

/** The service's topology and deployment, as attributes for an OpenTelemetry resource. */
export function resourceOf({ topology = {}, dependencies = [], consumers = [], deployment = {} }: Config): Attributes {
  const list = (items: object[]): string | undefined => (items.length > 0 ? JSON.stringify(items) : undefined);
  return present({
    'agenttel.topology.team': topology.team,
    'agenttel.topology.tier': TIERS.find((tier) => tier === topology.tier?.toLowerCase()) ?? 'standard',
    'agenttel.topology.domain': topology.domain,
    'agenttel.topology.on_call_channel': topology['on-call-channel'],
    'agenttel.topology.repo_url': topology['repo-url'],
    'agenttel.topology.dependencies': list(
      dependencies.map((dependency) => ({
        name: dependency.name,
        type: ALIASES[dependency.type] ?? dependency.type,
        criticality: dependency.criticality ?? 'required',
        protocol: dependency.protocol || undefined,
        timeout_ms: dependency['timeout-ms'] || undefined,
        circuit_breaker: dependency['circuit-breaker'] || undefined,
        fallback: dependency.fallback || undefined,
        health_endpoint: dependency['health-endpoint'] || undefined,
      })),
    ),
    'agenttel.topology.consumers': list(
      consumers.map(({ name, pattern = 'sync', 'sla-latency-ms': sla }) => ({
        name,
        consumption_pattern: ALIASES[pattern] ?? pattern,
        sla_latency_ms: sla || undefined,
      })),
    ),
    'agenttel.deployment.id': deployment.version && `deploy-${deployment.version}`,
    'agenttel.deployment.version': deployment.version,
    'agenttel.deployment.commit_sha': deployment['commit-sha'],
    'agenttel.deployment.previous_version': deployment['previous-version'],
    'agenttel.deployment.strategy': deployment.strategy,
  });
}

/** The service's name, from the standard variables. */
export function serviceName(): string | undefined {
  return (
    process.env.OTEL_SERVICE_NAME ||
    /(?:^|,)\s*service\.name=([^,]+)/.exec(process.env.OTEL_RESOURCE_ATTRIBUTES ?? '')?.[1]
  );
}
