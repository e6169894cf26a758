// A preload that logs the arguments and the environment of each child. Its log is `spawns`, beside this file.
const childProcess = require('node:child_process');
const { appendFileSync } = require('node:fs');
const { join } = require('node:path');

function log(words, env) {
  appendFileSync(join(__dirname, 'spawns'), `${words.join(' ')}\n${env.join('\n')}\n\0`);
}

const { spawn } = childProcess.ChildProcess.prototype;
childProcess.ChildProcess.prototype.spawn = function (options) {
  log(options.args, options.envPairs);
  // The agent and keytar's process get no NODE_OPTIONS, and their children count too.
  const inherited = options.envPairs.some((pair) => pair.startsWith('NODE_OPTIONS='));
  if (!inherited) options.envPairs.push(`NODE_OPTIONS=--require ${JSON.stringify(__filename)}`);
  return spawn.call(this, options);
};

for (const name of ['spawnSync', 'execFileSync', 'execSync']) {
  const original = childProcess[name];
  childProcess[name] = (command, ...rest) => {
    const env = rest.find((one) => one?.env)?.env ?? process.env;
    const pairs = Object.entries(env).map((pair) => pair.join('='));
    log([command, ...(rest.find(Array.isArray) ?? [])], pairs);
    return original(command, ...rest);
  };
}
