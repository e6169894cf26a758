import { Refusal } from './account';

/** AssumeRole and AssumeRoleWithWebIdentity. The access key is the role's name, so a test sees which was used. */
export function serveSts(form: Readonly<Record<string, string>>, mfaCode: string, now: number): string {
  const { Action = '', RoleArn = '', SerialNumber, TokenCode } = form;
  if (SerialNumber && TokenCode !== mfaCode)
    throw new Refusal(
      'AccessDenied',
      'MultiFactorAuthentication failed with invalid MFA one time pass code.',
      403,
    );
  const keys = Object.entries({
    AccessKeyId: RoleArn.replace(/.*\//, ''),
    SecretAccessKey: 'dummy',
    SessionToken: 'dummy',
    Expiration: new Date(now + 3_600_000).toISOString(),
  }).map(([name, value]) => element(name, value));
  return element(`${Action}Response`, element(`${Action}Result`, element('Credentials', keys.join(''))));
}

export function stsRefusal({ name, message }: Refusal): string {
  return element('ErrorResponse', element('Error', element('Code', name) + element('Message', message)));
}

function element(name: string, content: string): string {
  return `<${name}>${content}</${name}>`;
}
