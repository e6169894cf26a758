import { Args } from '@oclif/core';

export const REMOTE_ARG = Args.string({
  ignoreStdin: true,
  description: "a URL, a host or a remote's name (default: this repository's remote)",
});
