// Saves a GitHub App's key, once GitHub has shown that the app works.
import { createPrivateKey } from 'node:crypto';
import { readFileIfExists } from '@git-credential-multi/core';
import { APP_USER, parseKey } from '@git-credential-multi/core/internal/entries';
import { decodeText, expandPath, InputError } from '@git-credential-multi/core/internal/kit';
import { testToken } from './check';
import { GitHubApp } from './github-app';
import { mint } from './mint';
import { saveSignIn, type SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import { segmentsIn } from './site';
import type { Target } from './target';

/** Reads the app's private key and returns it as PEM. The file may have a BOM, be UTF-16 or have CRLF line ends. */
function readKey(file: string): string {
  const bytes = readFileIfExists(expandPath(file));
  if (!bytes) throw new InputError(`--app-key names ${file}, which does not exist`);
  try {
    const key = createPrivateKey(decodeText(bytes).replace(/\r\n?/g, '\n').trim());
    if (key.asymmetricKeyType === 'rsa') return key.export({ type: 'pkcs8', format: 'pem' }).toString();
  } catch {
    // OpenSSL's error would not help the user, so the error below takes its place.
  }
  throw new InputError(`${file} holds no RSA private key without a passphrase`, {
    fixes: ["give the .pem file from the app's settings page on GitHub"],
  });
}

export async function byApp(
  target: Target,
  typed: SignInPlan,
  { id, keyFile }: Required<SignInPlan>['app'],
): Promise<SignedIn> {
  if (!/^[\w.-]+$/.test(id)) throw new InputError("--app-id takes the app's id or its client id");
  // A username in the URL is ignored. An app is not that user's account, and must not replace that user's login.
  const plan = { ...typed, username: undefined, want: { ...typed.want, username: undefined } };
  const { site, unchecked } = plan;
  const [owner, repository] = segmentsIn(site.url);
  const fields = { username: APP_USER, $appId: id, $appKey: readKey(keyFile), $appOwner: owner };
  // An app that is already saved keeps its account name, even if it was renamed on GitHub. That way its new private key
  // replaces the old one.
  const known = [...(await target.store.read(plan.want.host)).values()].find(({ $appId }) => $appId === id);
  if (unchecked)
    return saveSignIn(target, plan, {
      account: known?.$account ?? `app-${id}`,
      fields,
      checked: false,
      notes: [],
    });

  const app = new GitHubApp(site.url, id, fields.$appKey);
  const name = await app.name();
  const account = known?.$account ?? `app-${name ?? id}`;
  if (repository === undefined) {
    await app.installations(owner);
    return saveSignIn(target, plan, { account, fields, checked: true, notes: [] });
  }
  const { password: token = '' } = await mint({ $appId: id, $appKey: fields.$appKey }, parseKey(plan.url));
  const tested = await testToken(plan, { token, account, fixedUser: APP_USER, api: { account } });
  return saveSignIn(target, plan, { ...tested, account, fields });
}
