import { refreshDependencies } from './npm.mjs';

refreshDependencies();
