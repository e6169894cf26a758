// Runs on node.exe with a console. The helper must ask for a passphrase there, and then complain there.
const { spawnSync } = require('node:child_process');
const { generateKeyPairSync } = require('node:crypto');
const { mkdirSync, writeFileSync } = require('node:fs');

const helper = (key, ...words) =>
  spawnSync(
    process.execPath,
    [process.argv[2], '--no-agent', '-f', 'C:\\Zoë\\store', '-k', `C:\\Zoë\\${key}`, ...words],
    {
      input: 'url=https://ann:one@h.test\n',
      stdio: ['pipe', 'inherit', 'inherit'],
    },
  );

const { privateKey } = generateKeyPairSync('ed25519');
const writeKey = (options) =>
  writeFileSync('C:\\Zoë\\key', privateKey.export({ type: 'pkcs8', format: 'pem', ...options }));
mkdirSync('C:\\Zoë');
writeKey();
helper('key', 'store');
writeKey({ cipher: 'aes-256-cbc', passphrase: 'sësame' });
helper('key', 'get');
helper('missing', 'get');
console.log('END');
