// Takes each recipe from docs/other-tools.md, and runs it with the real tool against Gitea. Only the host is changed.
import { needs, ROOT } from '@git-credential-multi/testing';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { listen } from '../sign-in/rig';
import { PackageServer } from './package-server';
import { DockerBox } from './rig';

const PAGE = readFileSync(join(ROOT, 'docs/other-tools.md'), 'utf8');
const MARK = 'from the private registry';

let starting: Promise<PackageServer> | undefined;
afterAll(async () => (await starting)?.stop());

/** The shell blocks under a heading of the page. */
function blocksOf(heading: string, host: string): string[] {
  const section = PAGE.split(/^#{2,} /m).find((one) => one.startsWith(`${heading}\n`));
  return [...section.matchAll(/^```sh\n(.*?)^```/gms)].map(([, script]) =>
    script.replaceAll(/(git|registry)\.example\.com/g, host),
  );
}

/**
 * Keeps the tools away from the public registries. Their default registry and their proxy are both a server on loopback
 * that refuses every request, and notes it.
 */
async function fenceIn(box: DockerBox): Promise<string[]> {
  const strays = [];
  const server = createServer(({ url }, response) => strays.push(url) && response.writeHead(403).end());
  server.on('connect', ({ url }, socket) => strays.push(url) && socket.destroy());
  const fence = `http://127.0.0.1:${await listen(server)}`;
  Object.assign(box.env, {
    http_proxy: fence,
    https_proxy: fence,
    no_proxy: '127.0.0.1',
    npm_config_registry: fence,
    npm_config_audit: 'false',
    npm_config_fetch_retries: '0',
    npm_config_update_notifier: 'false',
    PIP_CONFIG_FILE: '/dev/null',
    PIP_INDEX_URL: fence,
    PIP_DISABLE_PIP_VERSION_CHECK: '1',
    UV_DEFAULT_INDEX: fence,
    UV_PYTHON_DOWNLOADS: 'never',
    GOTOOLCHAIN: 'local',
  });
  // The recipe adds to these two files. Go must leave its cache writable, or the home could not be removed.
  box.write('.config/go/env', `GOPROXY=${fence}\nGOFLAGS=-modcacherw\n`);
  box.write(
    '.cargo/config.toml',
    `source.crates-io.replace-with = "fence"\nsource.fence.registry = "sparse+${fence}/"`,
  );
  return strays;
}

async function setUp() {
  const server = await (starting ??= PackageServer.start());
  const box = await DockerBox.create();
  server.front.setSecureContext(await box.certify('IP:127.0.0.1'));
  for (const name of ['SSL_CERT_FILE', 'npm_config_cafile', 'CARGO_HTTP_CAINFO', 'PIP_CERT'])
    box.env[name] = box.path('ca.pem');
  const strays = await fenceIn(box);
  box.write('app/README', '');

  const run = (script: string) => box.run('sh', ['-ec', script], { cwd: 'app' });
  const saveToken = (input: string) =>
    box.must('multi', ['add', `https://${server.host}`, '-u', 'ann', '--password-stdin', '--yes'], { input });

  /** A recipe's last block is the command to use, which must fail with a wrong token. Any others are run once. */
  async function follow(blocks: string[]) {
    await saveToken('wrong');
    for (const script of blocks.slice(0, -1)) expect(await run(script)).toMatchObject({ code: 0 });
    expect((await run(blocks.at(-1))).code).not.toBe(0);
    await saveToken(server.token);
    const { code, stdout, stderr } = await run(blocks.at(-1));
    expect(code, stdout + stderr).toBe(0);
    expect(stdout + stderr).not.toContain(server.token);
    expect(strays).toEqual([]);
    const search = await box.run('grep', ['-rlFf', '-', '-D', 'skip', '.'], { input: server.token });
    expect(search, 'files that hold the token').toMatchObject({ code: 1, stdout: '' });
  }

  /** Git writes both kinds of archive. */
  async function archive(format: 'tgz' | 'zip', files: Record<string, string>, prefix = '') {
    for (const [name, text] of Object.entries(files)) box.write(`source/${name}`, text);
    const script = `git init -q && git add . && git archive --prefix=${prefix} -o ../archive.${format} $(git write-tree)`;
    await box.must('sh', ['-c', script], { cwd: 'source' });
    return readFileSync(box.path(`archive.${format}`));
  }

  return { box, server, archive, follow, recipe: (heading: string) => blocksOf(heading, server.host) };
}

type Rig = Awaited<ReturnType<typeof setUp>>;

const hash = (algorithm: string, bytes: Buffer) => createHash(algorithm).update(bytes);

/** Two tools share each of these registries, so each publishes a version of its own. */
async function publishToNpm({ server, archive }: Rig, version: string) {
  const manifest = { name: '@acme/lib', version };
  const tarball = await archive('tgz', {
    'package/package.json': JSON.stringify(manifest),
    'package/mark': MARK,
  });
  const dist = { integrity: `sha512-${hash('sha512', tarball).digest('base64')}` };
  const body = {
    name: manifest.name,
    'dist-tags': { latest: version },
    versions: { [version]: { ...manifest, dist } },
    _attachments: { 'lib.tgz': { data: tarball.toString('base64') } },
  };
  await server.publish('PUT', 'npm/@acme%2flib', JSON.stringify(body));
}

async function publishToPypi({ server, archive }: Rig, version: string) {
  const wheel = await archive('zip', {
    'lib.py': `print("${MARK}")`,
    [`lib-${version}.dist-info/METADATA`]: `Metadata-Version: 2.1\nName: lib\nVersion: ${version}\n`,
    [`lib-${version}.dist-info/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
    [`lib-${version}.dist-info/RECORD`]: 'lib.py,,\n',
  });
  const form = new FormData();
  const fields = { name: 'lib', version, sha256_digest: hash('sha256', wheel).digest('hex') };
  for (const [name, value] of Object.entries(fields)) form.set(name, value);
  form.set('content', new Blob([wheel]), `lib-${version}-py3-none-any.whl`);
  await server.publish('POST', 'pypi', form);
}

needs(
  'gitea',
  'openssl',
  'docker',
)('Docker', async () => {
  const { box, server, follow, recipe } = await setUp();
  const [setup, login] = recipe('Docker');
  await follow([`${setup.trim()} --yes`, login]);
  expect(await box.dockerGets(server.host)).toBe(`ann:${server.token}`);
});

needs(
  'gitea',
  'openssl',
  'cargo',
)('Cargo', async () => {
  const { box, server, archive, follow, recipe } = await setUp();
  // Where cargo comes from rustup, it looks for its toolchain in the real home.
  box.env.RUSTUP_HOME = process.env.RUSTUP_HOME ?? join(homedir(), '.rustup');
  const manifest = (name: string) => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n`;
  const crate = await archive('tgz', {
    'lib-1.0.0/Cargo.toml': manifest('lib'),
    'lib-1.0.0/src/lib.rs': MARK,
  });
  const parts = [Buffer.from(JSON.stringify({ name: 'lib', vers: '1.0.0', deps: [], features: {} })), crate];
  const withLength = (part: Buffer) => [Buffer.from(Uint32Array.of(part.length).buffer), part];
  await server.publish('PUT', 'cargo/api/v1/crates/new', Buffer.concat(parts.flatMap(withLength)));
  box.write('app/Cargo.toml', manifest('app'));
  box.write('app/src/lib.rs', '');

  await follow(recipe('Cargo'));
  const [registry] = readdirSync(box.path('.cargo/registry/src'));
  expect(box.read(`.cargo/registry/src/${registry}/lib-1.0.0/src/lib.rs`)).toBe(MARK);
});

for (const [tool, version, test] of [
  ['npm', '1.0.0', needs('gitea', 'openssl')],
  ['pnpm', '2.0.0', needs('gitea', 'openssl', 'pnpm')],
] as const)
  test(tool, async () => {
    const rig = await setUp();
    await publishToNpm(rig, version);
    rig.box.write('app/package.json', '{}');
    await rig.follow(rig.recipe(tool));
    expect(rig.box.read('app/node_modules/@acme/lib/mark')).toBe(MARK);
  });

needs(
  'gitea',
  'openssl',
  'python3',
)('pip', async () => {
  const rig = await setUp();
  const { box } = rig;
  await publishToPypi(rig, '1.0.0');
  await box.must('python3', ['-m', 'venv', 'venv']);
  box.env.PATH = `${box.path('venv/bin')}:${box.env.PATH}`;
  await rig.follow(rig.recipe('pip'));
  expect(await box.must('python3', ['-c', 'import lib'])).toBe(`${MARK}\n`);
});

needs(
  'gitea',
  'openssl',
  'python3',
  'uv',
)('uv', async () => {
  const rig = await setUp();
  const { box } = rig;
  await publishToPypi(rig, '2.0.0');
  box.write('app/pyproject.toml', '[project]\nname = "app"\nversion = "1.0.0"\nrequires-python = ">=3.9"\n');
  await rig.follow(rig.recipe('uv'));
  expect(await box.must(box.path('app/.venv/bin/python'), ['-c', 'import lib'])).toBe(`${MARK}\n`);
});

needs(
  'gitea',
  'openssl',
  'go',
)('Go', async () => {
  const { box, server, archive, follow, recipe } = await setUp();
  // Go's telemetry would leave a process behind that writes in the home.
  box.write('.config/go/telemetry/mode', 'off');
  const module = 'example.com/acme/lib@v1.0.0';
  const files = { 'go.mod': 'module example.com/acme/lib\n', mark: MARK };
  await server.publish('PUT', 'go/upload', await archive('zip', files, `${module}/`));
  await follow(recipe('Go'));
  expect(box.read(`go/pkg/mod/${module}/mark`)).toBe(MARK);
});
