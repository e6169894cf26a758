import { test, type TestContext } from 'vitest';
import { isInstalled } from './home';

/** The system programs that tests use beside Node and git, with the package of each. .ci/run installs them. */
const PACKAGES = {
  age: 'age',
  aws: 'awscli',
  cargo: 'cargo-web',
  bwrap: 'bubblewrap',
  chromium: 'chromium',
  curl: 'curl',
  'dbus-daemon': 'dbus',
  docker: 'docker-cli',
  'docker-credential-pass': 'golang-docker-credential-helpers',
  'docker-registry': 'docker-registry',
  gh: 'gh',
  'git-credential-manager': 'git-credential-manager',
  'git-lfs': 'git-lfs',
  gitea: 'gitea',
  glab: 'glab',
  glewlwyd: 'glewlwyd',
  'gnome-keyring-daemon': 'gnome-keyring',
  go: 'go-nocgo',
  gpg: 'gnupg',
  keepassxc: 'keepassxc',
  man: 'man-db',
  microsocks: 'microsocks',
  openssl: 'openssl',
  pass: 'pass',
  'pinentry-curses': 'pinentry-curses',
  'pinentry-gtk-2': 'pinentry-gtk2',
  'pinentry-tty': 'pinentry-tty',
  pnpm: 'pnpm',
  ps: 'procps',
  pwsh: 'powershell',
  python3: 'python3-venv',
  script: 'bsdutils',
  'secret-tool': 'libsecret-tools',
  setpriv: 'util-linux',
  sqlite3: 'sqlite3',
  ssh: 'openssh-client',
  'ssh-agent': 'openssh-client',
  'ssh-keygen': 'openssh-client',
  sshd: 'openssh-server',
  tinyproxy: 'tinyproxy-bin',
  'systemd-stdio-bridge': 'systemd',
  unshare: 'util-linux',
  uv: 'uv',
  xdotool: 'xdotool',
  Xvfb: 'xvfb',
  zsh: 'zsh',
};

type Program = keyof typeof PACKAGES;
type Body = (context: TestContext) => unknown;

/** A `test` function whose tests are skipped, with a note on what to install, where a program is missing. */
export function needs(...programs: Program[]): (name: string, body: Body, timeoutMs?: number) => void {
  const missing = programs.filter((program) => !isInstalled(program));
  const note = `needs ${missing.join(', ')}: install ${missing.map((name) => PACKAGES[name]).join(' ')}`;
  return (name, body, timeoutMs) =>
    test(name, (context) => (missing.length ? context.skip(note) : body(context)), timeoutMs);
}
