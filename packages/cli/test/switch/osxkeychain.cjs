// A stand-in for git's osxkeychain helper, after its source in git's contrib/credential. The keychain is a JSON file.
// Like the real one, it answers with the oldest item that fits, never reorders its items, puts the password into its
// `state[]`, and fails to store a credential that has no password.
const { appendFileSync, existsSync, readFileSync, writeFileSync } = require('node:fs');

const [file, log] = ['keychain.json', 'keychain.log'].map((name) => `${process.env.HOME}/${name}`);
const operation = process.argv[2];
const lines = readFileSync(0, 'utf8').split('\n');
const request = Object.fromEntries(lines.map((line) => line.split(/=(.*)/s, 2)));
const items = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : [];
const fits = (item) =>
  ['protocol', 'host', 'path', 'username'].every(
    (name) => !(name in request) || item[name] === request[name],
  );
appendFileSync(log, `${operation}\n`);

if (operation === 'get') {
  const { username, password, password_expiry_utc } = items.find(fits) ?? {};
  if (password !== undefined) {
    console.log(`password=${password}`);
    if (password_expiry_utc) console.log(`password_expiry_utc=${password_expiry_utc}`);
    if (!('username' in request)) console.log(`username=${username}`);
    console.log(`capability[]=state\nstate[]=osxkeychain:seen=password=${password}`);
  }
} else if (operation === 'store') {
  const { protocol, host, path, username, password, password_expiry_utc } = request;
  if (password === undefined) {
    console.error('fatal: failed to store: -1');
    process.exit(128);
  }
  const at = items.findIndex(fits);
  items[at < 0 ? items.length : at] = { protocol, host, path, username, password, password_expiry_utc };
  writeFileSync(file, JSON.stringify(items));
} else if (operation === 'erase') {
  const goes = (item) => fits(item) && (request.password ?? item.password) === item.password;
  writeFileSync(file, JSON.stringify(items.filter((item) => !goes(item))));
}
