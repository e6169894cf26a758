// Migration, import and export, for the CLI. It is not published, and may change in any release.
export type { Progress, Stage } from './transfer/batches';
export * from './transfer/copy';
export * from './transfer/formats/detect';
export * from './transfer/formats/extra-headers';
export * from './transfer/formats/git-credentials';
export * from './transfer/formats/git-credentials-writer';
export * from './transfer/formats/json-dictionary';
export * from './transfer/formats/netrc';
export * from './transfer/formats/pass-entry';
export * from './transfer/move';
export * from './transfer/plan';
export * from './transfer/reading';
export * from './transfer/source';
