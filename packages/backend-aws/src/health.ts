import type { Finding, Store } from '@git-credential-multi/core';
import { findingOf, isStoreError } from '@git-credential-multi/core/kit';
import type { Client } from './client';
import { awsCommand, DENIED, failedWith } from './errors';
import { hostNamed, nameOf } from './format';
import { listNames } from './read';
import type { Settings } from './settings';

const MAX_SHOWN = 5;

function someOf(names: readonly string[]): string {
  const more = names.length - MAX_SHOWN;
  return names.slice(0, MAX_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/**
 * The command that deletes a host's secret. It names the region, endpoint and profile, because a secret of the same
 * name may be in use in another region or account.
 */
function deleteCommand(settings: Settings, host: string): string[] {
  const { prefix, region, endpoint } = settings;
  const words = [
    `--secret-id=${nameOf(prefix, host)}`,
    ...(region ? ['--region', region] : []),
    ...(endpoint ? ['--endpoint-url', endpoint] : []),
  ];
  return awsCommand(['secretsmanager', 'delete-secret', ...words], settings);
}

/** Lists and reads every secret. It does not check whether the role may write, since only a write would show that. */
export async function checkHealth(client: Client, readMany: Required<Store>['readMany']): Promise<Finding[]> {
  const { prefix } = client.settings;
  let names: string[];
  try {
    names = await listNames(client);
  } catch (error) {
    if (!failedWith(error, DENIED)) return [findingOf(error)];
    const message = 'AWS accepts the sign-in, but the role may not list secrets, so none was checked';
    return [
      {
        id: 'no-listing',
        level: 'warning',
        message,
        fix: 'git works without that; to list entries, allow the role secretsmanager:ListSecrets',
      },
    ];
  }

  const hosts = names.flatMap((name) => hostNamed(prefix, name) ?? []);
  const results = await readMany(hosts);
  const findings: Finding[] = [
    {
      id: 'store-opens',
      level: 'ok',
      message: `AWS Secrets Manager answers; secrets under ${prefix}: ${names.length}`,
    },
  ];
  const failures = results.flatMap((result) =>
    result.status === 'rejected' ? [result.reason as unknown] : [],
  );
  for (const failure of [...new Set(failures)].slice(0, MAX_SHOWN)) {
    // A denied read is only a warning, because a role may be meant for some hosts only.
    findings.push(findingOf(failure, isStoreError(failure, 'denied') ? 'warning' : 'error'));
  }
  const empty = hosts.filter((_, n) => results[n]?.status === 'fulfilled' && !results[n].value.size);
  if (empty[0] !== undefined) {
    findings.push({
      id: 'empty-secrets',
      level: 'warning',
      message: `these secrets hold no entries, but AWS bills them: ${someOf(empty.map((host) => nameOf(prefix, host)))}`,
      fixes: [
        {
          run: deleteCommand(client.settings, empty[0]),
          after: empty.length > 1 ? 'and do the same for the others' : undefined,
        },
      ],
    });
  }
  const strays = names.filter((name) => hostNamed(prefix, name) === undefined);
  if (strays.length) {
    findings.push({
      id: 'stray-secrets',
      level: 'warning',
      message: `these secrets are never read, since their names do not match any host: ${someOf(strays)}`,
      fixes: [
        {
          say: 'save their logins again with',
          run: ['multi', 'add', 'URL'],
          after: 'then delete these secrets',
          onStore: true,
        },
      ],
    });
  }
  return findings;
}
