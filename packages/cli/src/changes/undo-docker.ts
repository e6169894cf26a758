// `multi setup --docker --undo`: copies Docker's logins to the place where Docker kept them before, and then restores
// Docker's config.
import { counted, errorOf, ProblemError, problemOf } from '@git-credential-multi/core/internal/kit';
import type { App } from '../stores/app';
import { dockerStores, heldLogins, isSameLogin, serverUrlOf } from '../stores/docker-logins';
import type { Credentials } from '../stores/docker-protocol';
import { apply, type Consent } from './apply';
import { openForCopy, readStore } from './batches';
import {
  authOf,
  credentialsIn,
  type DockerConfig,
  namesOurHelper,
  OUR_NAME,
  readDockerConfig,
  writeDockerConfig,
} from './docker-config';
import { CredsStore } from './docker-creds-store';
import type { SetupResult } from './setup';

export async function undoDocker(app: App, consent: Pick<Consent, 'dryRun' | 'yes'>): Promise<SetupResult> {
  const { dryRun = false } = consent;
  const result = { store: null, dryRun, entries: [], lost: null, gained: null };
  const config = await readDockerConfig();
  const { file, credsStore, credHelpers } = config;
  if (!namesOurHelper(config)) {
    app.ui.log(`${file} does not name docker-credential-${OUR_NAME}, so there is nothing to undo.`);
    return result;
  }

  const store = openForCopy(app, dockerStores(app).chosen.store);
  const held = await readStore(store).catch((error: unknown) => {
    const cause = problemOf(error);
    const byHand = `to go on without Docker's logins, remove the settings that name "${OUR_NAME}" from ${file}`;
    throw errorOf({ ...cause, fixes: [...(cause.fixes ?? []), byHand] });
  });
  const logins = heldLogins(held, Date.now())
    .map(({ registry, username, secret }) => ({ serverUrl: serverUrlOf(registry), username, secret }))
    .filter(({ serverUrl }) => (credHelpers[serverUrl] ?? credsStore) === OUR_NAME);
  const earlier =
    credsStore === OUR_NAME
      ? CredsStore.remembered(file)
      : credsStore
        ? new CredsStore(credsStore, file)
        : undefined;
  const others = Object.entries(credHelpers).filter(([, name]) => name !== OUR_NAME);
  const restored = { ...config, credsStore: earlier?.name, credHelpers: Object.fromEntries(others) };
  const inPlaintext = earlier ? [] : logins;
  const auths = withPlaintext(config, inPlaintext);

  const dockerConfig = async (): Promise<void> => {
    for (const login of logins) await earlier?.store(login);
    await writeDockerConfig({ ...restored, auths }, inPlaintext.length > 0);
    CredsStore.remember(file, undefined);
  };
  const show = (): void => {
    app.ui.log(`Docker will keep its logins in ${earlier?.program ?? `${file}, in plaintext`}.`);
    if (logins.length)
      app.ui.log(`${counted(logins.length, 'login')} will be copied there from ${store.id}.`);
  };
  await apply({ dockerConfig }, app, { ...consent, show, question: 'Continue?' });
  app.ui.log(dryRun ? 'Nothing was changed.' : `Docker no longer uses docker-credential-${OUR_NAME}.`);
  return result;
}

/** A secret that the setup left in the file is nowhere else, so it is never written over. */
function withPlaintext({ file, auths }: DockerConfig, logins: readonly Credentials[]): DockerConfig['auths'] {
  const next = { ...auths };
  for (const login of logins) {
    const { serverUrl } = login;
    const [left] = credentialsIn(serverUrl, auths[serverUrl] ?? {});
    if (!left) next[serverUrl] = { ...auths[serverUrl], ...authOf(login) };
    else if (!isSameLogin(left, login))
      throw new ProblemError(
        'failed',
        `nothing was changed, since ${file} has another login for ${serverUrl}`,
        {
          reason: 'conflict',
          fixes: ['remove that login from "auths", and run this command again'],
        },
      );
  }
  return next;
}
