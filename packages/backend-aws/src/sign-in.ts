import type { FromIniInit } from '@aws-sdk/credential-provider-ini';
import { CredentialsProviderError } from '@smithy/core/config';
import type { AwsCredentialIdentityProvider } from '@smithy/types';
import { type Profile, requireReadableFiles } from './profile';

/**
 * Picks one source of keys, in the AWS CLI's order. The SDK's own chain uses a different order. It also goes on to the
 * next source when one fails, and that source may belong to another account.
 */
export async function chooseSignIn(
  { values, hasSavedKeys }: Profile,
  environmentFirst: boolean,
  init: FromIniInit,
): Promise<AwsCredentialIdentityProvider> {
  const { env } = process;
  const own = environmentFirst ? env : {};
  const fromIni = async (): Promise<AwsCredentialIdentityProvider> =>
    (await import('@aws-sdk/credential-provider-ini')).fromIni(init);

  if (own.AWS_ACCESS_KEY_ID) return (await import('@aws-sdk/credential-provider-env')).fromEnv(init);
  if (values.role_arn && !values.web_identity_token_file) {
    // The SDK would use the profile's keys without the role.
    if (!values.source_profile === !values.credential_source) throw incomplete();
    return fromIni();
  }
  const webIdentityTokenFile = own.AWS_WEB_IDENTITY_TOKEN_FILE || values.web_identity_token_file;
  if (webIdentityTokenFile) {
    const roleArn = own.AWS_ROLE_ARN || values.role_arn;
    if (!roleArn) throw incomplete();
    const roleSessionName = own.AWS_ROLE_SESSION_NAME || values.role_session_name;
    const { fromTokenFile } = await import('@aws-sdk/credential-provider-web-identity');
    return fromTokenFile({ ...init, webIdentityTokenFile, roleArn, roleSessionName });
  }
  // Only these two settings mean an SSO sign-in. Without them, other sso_ settings are for a credential_process.
  if (values.sso_account_id || values.sso_role_name)
    return (await import('@aws-sdk/credential-provider-sso')).fromSSO(init);
  if (values.credential_process && !hasSavedKeys)
    return (await import('@aws-sdk/credential-provider-process')).fromProcess(init);
  if (values.aws_access_key_id && !values.aws_secret_access_key) throw incomplete();
  if (values.aws_access_key_id || values.login_session) return fromIni();

  requireReadableFiles();
  // The providers for a container's and an instance's role make their own connections, and never use the proxy.
  if (env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI)
    return (await import('@aws-sdk/credential-provider-http')).fromHttp(init);
  if (env.AWS_EC2_METADATA_DISABLED && env.AWS_EC2_METADATA_DISABLED.toLowerCase() !== 'false')
    throw incomplete();
  return (await import('@smithy/credential-provider-imds')).fromInstanceMetadata(init);
}

function incomplete(): Error {
  return new CredentialsProviderError('no sign-in is set up in full');
}
