//! The shared secret, and the metadata that goes with every call.

use std::fmt;
use std::path::Path;

use subtle::ConstantTimeEq;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use crate::error::{SetupError, read_file};
use crate::version::{PROTOCOL, check_protocol};

const AUTHORIZATION: &str = "authorization";
const PROTOCOL_KEY: &str = "mmsb-protocol";
/// In bytes. It travels in a header, and proxies limit those.
const LONGEST_TOKEN: usize = 4096;

/// Cannot be printed.
#[derive(Clone)]
pub struct Token(AsciiMetadataValue);

impl Token {
    /// Space around the secret is dropped, since files and shells add it.
    ///
    /// # Errors
    /// If the secret is empty or cannot go in a header.
    pub fn new(secret: &str) -> Result<Self, SetupError> {
        let secret = secret.trim();
        let is_printable = secret.bytes().all(|byte| byte.is_ascii_graphic());
        if !is_printable || !(1..=LONGEST_TOKEN).contains(&secret.len()) {
            return Err(SetupError::Token);
        }

        let mut header: AsciiMetadataValue = format!("Bearer {secret}")
            .parse()
            .map_err(|_| SetupError::Token)?;
        header.set_sensitive(true);
        Ok(Self(header))
    }

    /// The token in `file`, else in the file that `MMSB_TOKEN_FILE` names, else in `MMSB_TOKEN`.
    ///
    /// # Errors
    /// If one is given that cannot be read or used.
    pub fn find(file: Option<&Path>) -> Result<Option<Self>, SetupError> {
        let named_file = std::env::var_os("MMSB_TOKEN_FILE");
        if let Some(file) = file.or(named_file.as_deref().map(Path::new)) {
            let secret = read_file(file)?;
            return Self::new(&String::from_utf8_lossy(&secret)).map(Some);
        }

        match std::env::var_os("MMSB_TOKEN") {
            Some(secret) => Self::new(&secret.to_string_lossy()).map(Some),
            None => Ok(None),
        }
    }
}

/// Takes the same time wherever the two differ, and whether or not their lengths do.
pub fn same_secret(own: &[u8], offered: &[u8]) -> bool {
    let mut same = own.len().ct_eq(&offered.len());
    for (offered_byte, own_byte) in offered.iter().zip(own.iter().cycle()) {
        same &= offered_byte.ct_eq(own_byte);
    }
    same.into()
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Token(hidden)")
    }
}

/// Adds the token and the protocol version to each call.
#[derive(Clone, Debug)]
pub struct Credentials(pub Option<Token>);

impl Interceptor for Credentials {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let metadata = request.metadata_mut();
        metadata.insert(PROTOCOL_KEY, PROTOCOL.into());
        if let Some(token) = &self.0 {
            metadata.insert(AUTHORIZATION, token.0.clone());
        }
        Ok(request)
    }
}

/// Refuses calls without the token, or of another protocol version.
#[derive(Clone, Debug)]
pub struct CallGuard(pub Option<Token>);

impl Interceptor for CallGuard {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.0 {
            let Some(offered) = request.metadata().get(AUTHORIZATION) else {
                let message = "the coordinator needs a token: give --token-file or MMSB_TOKEN";
                return Err(Status::unauthenticated(message));
            };
            if !same_secret(token.0.as_bytes(), offered.as_bytes()) {
                let message = "the token is not the coordinator's";
                return Err(Status::unauthenticated(message));
            }
        }

        if let Some(theirs) = request.metadata().get(PROTOCOL_KEY) {
            check_protocol(theirs.to_str().unwrap_or("?"))?;
        }
        Ok(request)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admits(own: &str, offered: &str) -> bool {
        let request = Credentials(Some(Token::new(offered).unwrap()))
            .call(Request::new(()))
            .unwrap();
        CallGuard(Some(Token::new(own).unwrap()))
            .call(request)
            .is_ok()
    }

    #[test]
    fn only_the_whole_token_is_admitted() {
        assert!(admits("secret", " secret\r\n"));
        for wrong in ["secre", "secrets", "Secret", "secreT", "s"] {
            assert!(!admits("secret", wrong), "{wrong}");
        }
    }

    #[test]
    fn an_empty_token_is_refused_rather_than_taken_for_none() {
        for unusable in ["", " \n", "two words", "é"] {
            assert!(Token::new(unusable).is_err(), "{unusable:?}");
        }
    }

    #[test]
    fn a_token_never_prints() {
        let request = Credentials(Some(Token::new("secret").unwrap()))
            .call(Request::new(()))
            .unwrap();
        assert!(!format!("{request:?} {:?}", Token::new("secret")).contains("secret"));
    }

    #[test]
    fn another_protocol_is_refused_with_both_versions() {
        let mut request = Request::new(());
        request.metadata_mut().insert(PROTOCOL_KEY, 7.into());
        let refusal = CallGuard(None).call(request).unwrap_err();
        assert!(
            refusal.message().contains("protocol 7") && refusal.message().contains("protocol 1")
        );
    }
}
