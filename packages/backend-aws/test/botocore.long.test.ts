// Botocore is the library under the AWS CLI.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { proxyFor } from '../src/network';
import { keys, machineRoles, NO_KEYS, role, setUp, sso, ssoSession, stubEnv } from './setup';

const PYTHON = '/usr/bin/python3';
const installed = spawnSync(PYTHON, ['-I', '-c', 'import botocore']).status === 0;
beforeEach(({ skip }) => skip(!installed, 'needs botocore: apt-get install python3-botocore'));

async function askBotocore(box, cases) {
  const script = join(__dirname, 'fixtures/ask-botocore.py');
  return JSON.parse(await box.must(PYTHON, ['-I', script], { input: JSON.stringify(cases) }));
}

test('the account and region are those of the AWS CLI, and the id tells them apart', async () => {
  const { server, box, open } = await setUp();
  const { container, instance } = await machineRoles();
  const token = box.write('token', 'dummy');
  const printed = JSON.stringify({ Version: 1, AccessKeyId: 'AKIAPROCESS', SecretAccessKey: 'dummy' });
  const process = `credential_process=${box.script('sign-in', `echo '${printed}'`)}\n`;
  const failing = `credential_process=${box.script('fail', 'exit 1')}\n`;
  const profiles = {
    keys: keys('AKIACONFIG'),
    'half-keys': 'aws_access_key_id=AKIAHALF\n',
    'region-only': '',
    process,
    'failing-process': failing,
    'process-and-keys': process + keys('AKIACONFIG'),
    'failing-process-and-keys': failing + keys('AKIACONFIG'),
    'process-and-saved-keys': process,
    sso: sso('live'),
    'expired-sso': sso('expired'),
    'sso-and-saved-keys': sso('live'),
    'sso-and-process': sso('live') + process,
    'process-with-sso-region': `${process}sso_region=us-east-1\n`,
    role: `${role('AKIAROLE')}source_profile=keys\n`,
    'role-of-failing-process': `${role('AKIAROLE')}source_profile=failing-process\n`,
    'role-of-missing': `${role('AKIAROLE')}source_profile=missing\n`,
    'role-of-itself': `${role('AKIAROLE')}source_profile=role-of-itself\n`,
    'role-of-environment': `${role('AKIAROLE')}credential_source=Environment\n`,
    'role-of-instance': `${role('AKIAROLE')}credential_source=Ec2InstanceMetadata\n`,
    'role-without-source': role('AKIAROLE') + keys('AKIACONFIG'),
    web: `${role('AKIAWEB')}web_identity_token_file=${token}\n${keys('AKIACONFIG')}`,
    'web-without-token': `${role('AKIAWEB')}web_identity_token_file=${token}-gone\n`,
  };
  const sections = Object.entries(profiles).map(
    ([name, text], n) => `[profile ${name}]\nregion=own-${n}\n${text}`,
  );
  const sessions = ssoSession(box, 'live') + ssoSession(box, 'expired', '2020-01-01T00:00:00Z');
  box.write('.aws/config', `[default]\nregion=default-1\n${sections.join('')}${sessions}`);
  const saved = ['default', 'process-and-saved-keys', 'sso-and-saved-keys'];
  box.write('.aws/credentials', saved.map((name, n) => `[${name}]\n${keys(`AKIASAVED${n}`)}`).join(''));

  const ownKeys = { AWS_ACCESS_KEY_ID: 'AKIAENV', AWS_SECRET_ACCESS_KEY: 'dummy' };
  const ownWeb = {
    AWS_ROLE_ARN: 'arn:aws:iam::111122223333:role/AKIAENVWEB',
    AWS_WEB_IDENTITY_TOKEN_FILE: token,
  };
  const cases: { env: object; profile?: string }[] = [
    ...[{}, container, ownKeys, ownWeb].flatMap((env) => [
      { env },
      ...[...Object.keys(profiles), 'missing'].flatMap((name) => [
        { env: { ...env, AWS_PROFILE: name } },
        { env, profile: name },
      ]),
    ]),
    { env: { AWS_ACCESS_KEY_ID: 'AKIAHALF' } },
    { env: { AWS_WEB_IDENTITY_TOKEN_FILE: token } },
    { env: { AWS_DEFAULT_PROFILE: 'keys' } },
    { env: { AWS_DEFAULT_PROFILE: 'keys', ...ownKeys } },
    { env: { AWS_DEFAULT_PROFILE: 'missing' } },
    { env: { AWS_DEFAULT_PROFILE: 'keys', AWS_PROFILE: 'process' } },
    { env: { AWS_DEFAULT_PROFILE: 'keys', AWS_PROFILE: 'process' }, profile: 'sso' },
    { env: { AWS_DEFAULT_REGION: 'old-1' }, profile: 'keys' },
    { env: { AWS_REGION: 'new-1' }, profile: 'keys' },
    { env: { AWS_REGION: 'new-1', AWS_DEFAULT_REGION: 'old-1' } },
  ];
  // Every case has an instance's role to fall through to.
  const unset = Object.fromEntries(
    cases.flatMap(({ env }) => Object.keys(env).map((name) => [name, undefined])),
  );
  const whole = cases.map((one) => ({
    ...one,
    env: { ...box.env, ...NO_KEYS, ...unset, ...instance, ...one.env },
  }));
  const theirs: string[] = await askBotocore(box, whole);

  const ours: string[] = [];
  const byId = new Map<string, string>();
  for (const [n, { env, profile }] of whole.entries()) {
    stubEnv(env);
    const store = open({ profile });
    const answer = await store.read('h.test').then(
      () => `${server.calls.at(-1).accessKey} in ${server.calls.at(-1).region}`,
      () => 'error',
    );
    ours.push(answer);
    expect(byId.get(store.id) ?? answer, JSON.stringify(cases[n])).toBe(answer);
    byId.set(store.id, answer);
  }
  const table = (answers: string[]) => answers.map((answer, n) => `${JSON.stringify(cases[n])}: ${answer}`);
  expect(table(ours)).toEqual(table(theirs));
  // Two that fail at everything would agree too.
  for (const key of 'CONFIG SAVED0 PROCESS TEST ROLE WEB ENV ENVWEB CONTAINER INSTANCE'.split(' '))
    expect(theirs.join()).toContain(`AKIA${key} in`);
});

test('the proxy is that of the AWS CLI', async () => {
  const { box } = await setUp();
  const host = 'sts.eu-west-1.amazonaws.com';
  const exempt = [
    '',
    '*',
    host,
    'amazonaws.com',
    '.amazonaws.com',
    'aws.com',
    'a.test, AmazonAWS.com',
    'a.test,*',
  ];
  const envs = [
    {},
    { HTTP_PROXY: 'plain', ALL_PROXY: 'all' },
    { HTTPS_PROXY: 'upper', https_proxy: 'lower' },
    { HTTPS_PROXY: 'upper', https_proxy: '' },
    { HTTPS_PROXY: 'upper', NO_PROXY: '*', no_proxy: 'a.test' },
    ...[...exempt, `${host}:8443`, `${host}:1`].flatMap((names) => [
      { HTTPS_PROXY: 'upper', NO_PROXY: names },
      { https_proxy: 'lower', no_proxy: names },
    ]),
  ];
  const theirs = await askBotocore(
    box,
    envs.map((env) => ({ env, url: `https://${host}:8443` })),
  );
  expect(envs.map((env) => [env, proxyFor(host, 8443, env) ?? null])).toEqual(
    envs.map((env, n) => [env, theirs[n]]),
  );
});
