// Chooses the easiest way to sign in that this machine and the forge offer, and runs it.
import { InputError } from '@git-credential-multi/core/internal/kit';
import { byApp } from './by-app';
import { byCli, offerCli } from './by-cli';
import { byOAuth } from './by-oauth';
import { byPassword, offerPassword } from './by-password';
import { byToken } from './by-token';
import { FORGES } from './forges';
import type { Prompter } from './prompter';
import type { SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import type { SignInTarget } from './target';

export { planSignIn } from './sign-in-plan';

export async function signIn(target: SignInTarget, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { settings, site, way, from, app } = plan;
  if (app) return byApp(target, plan, app);
  if (from) return byCli(target, plan, from);
  if (way === 'password') return byPassword(target, plan, prompter);
  if (way === 'token') return byToken(target, plan, prompter);
  if (settings.clientId) return byOAuth(target, plan, prompter);
  if (way) {
    const { title, register } = FORGES[site.forge] ?? {};
    throw new InputError("OAuth needs an app's --client-id", {
      fixes: register ? [`to register an app on ${title}, ${register}`] : [],
    });
  }
  return (
    (await offerCli(target, plan, prompter)) ??
    (await offerPassword(target, plan, prompter)) ??
    byToken(target, plan, prompter)
  );
}
