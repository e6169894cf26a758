import { Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes, toBytes } from '../src/index';
import { readRequest } from '../src/request/parse';
import { anyBytes, textOf } from './arbitraries';
import { parseReply } from './helper';

const read = (text) => readRequest([toBytes(text)]);

test.each([
  ['host=a\n\nhost=b\n', { host: 'a' }],
  ['host=a\r\n\r\nhost=b\n', { host: 'a' }],
  ['host=a', { host: 'a' }],
  ['', {}],
  ['host=a\nhost=b\n', { host: 'b' }],
  ['password= a=b= \n', { password: ' a=b= ' }],
  ['password=a\r\r\n', { password: 'a\r' }],
  ['host=a\nusername=x\rhost=b\u2028host=c\n', { host: 'a', username: 'x\rhost=b\u2028host=c' }],
  ['wwwauth[]=a\nwwwauth[]=\nwwwauth[]=c\nwwwauth[]=b\n', { wwwauth: ['c', 'b'] }],
  ['later=1\nlater[]=2\n__proto__=3\n=4\nHost=a\n', {}],
  ['authtype=Bearer\ncredential=t\nstate[]=s\n', {}],
  ['state[]=s\ncapability[]=state\n', { state: ['s'], capability: ['state'] }],
  ['username=a\nurl=https://h\npath=p\n', { protocol: 'https', host: 'h', path: 'p' }],
])('reads %j', async (text, request) => {
  expect(await read(text)).toEqual(request);
});

test.each([
  ['host=a\nhunter2\n', 'line 2 of the request is not of the form key=value'],
  ['url=ann:hunter2@h.test\n', 'the URL has no protocol, such as https://'],
  ['url=https://hunter2%0ahost=a@h.test\n', 'the URL holds an encoded line break'],
])('refuses %j without quoting it', async (text, message) => {
  await expect(read(text)).rejects.toMatchObject({ name: 'InputError', message });
});

test('takes a line and a request at their limits, and not a byte more', async () => {
  const line = (bytes) => `path=${'a'.repeat(bytes - 6)}\n`;
  expect((await read(line(65_535))).path).toHaveLength(65_529);
  await expect(read(line(65_536))).rejects.toThrow('line 1 of the request is longer than 65,535 bytes');
  expect((await read(`${line(1024).repeat(1024)}\n`)).path).toHaveLength(1018);
  await expect(read(line(1024).repeat(1023) + line(1025))).rejects.toThrow('larger than 1 MiB');
});

test('expands url= as git does', async () => {
  const box = new Sandbox();
  const urls = [
    'https://a%40corp.test:p%3A%2540:x@h.test:8080//acme/a%20b.git//',
    'https://evil.test#@h.test/',
    'https://evil.test?@h.test/',
    'https://evil.test\\@h.test/',
    'https://a@evil.test@h.test',
    'https://@h.test/%FC%00%zz',
    'https://h%2Etest/',
    'https://a:p%3A%2540@h%2Etest:80/a%20b:c%20d',
    'cert:///a/b.pem',
  ];
  for (const url of urls) {
    const config = ['-c', 'credential.useHttpPath=1', '-c', 'credential.helper=!cat >seen #'];
    await box.must('git', [...config, 'credential', 'reject'], { input: `url=${url}\n` });
    expect(await read(`url=${url}\n`), url).toEqual(parseReply(box.read('seen')));
  }
});

test('any bytes of a value arrive unchanged', async () => {
  await fc.assert(
    fc.asyncProperty(anyBytes, async (bytes) => {
      const value = Buffer.from(bytes.filter((byte) => byte !== 0x0a));
      const request = await read(`host=h\npassword=${fromBytes(value)}\r\n`);
      expect({ ...request, password: toBytes(request.password) }).toEqual({ host: 'h', password: value });
    }),
  );
});

test('any input is read or refused, and the same however it is cut', async () => {
  const input = textOf(
    'host=',
    'url=',
    'https://',
    'state[]=',
    'capability[]=state',
    '\n',
    '\r',
    '=',
    '@',
    '%0a',
    'é',
    '\udcfc',
    '\0',
  );
  const outcome = (chunks) =>
    readRequest(chunks).catch((error) =>
      error.name === 'InputError' ? error.message : Promise.reject(error),
    );
  await fc.assert(
    fc.asyncProperty(input, async (text) => {
      const bytes = toBytes(text);
      expect(await outcome([...bytes].map((byte) => Buffer.of(byte)))).toEqual(await outcome([bytes]));
    }),
  );
});
