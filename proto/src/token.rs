//! The shared secret, and the metadata that goes with every call.

use std::fmt;
use std::path::Path;

use subtle::ConstantTimeEq;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::{Request, Status};

use crate::version::check_protocol;
use crate::{PROTOCOL, SetupError};

const AUTHORIZATION: &str = "authorization";
const PROTOCOL_KEY: &str = "mmsb-protocol";
const LONGEST: usize = 4096;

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
        if secret.is_empty()
            || secret.len() > LONGEST
            || !secret.bytes().all(|byte| byte.is_ascii_graphic())
        {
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
        let named = std::env::var_os("MMSB_TOKEN_FILE");
        let secret = match file.or(named.as_deref().map(Path::new)) {
            Some(file) => {
                Some(String::from_utf8_lossy(&crate::connection::read(file)?).into_owned())
            }
            None => {
                std::env::var_os("MMSB_TOKEN").map(|secret| secret.to_string_lossy().into_owned())
            }
        };
        secret.as_deref().map(Self::new).transpose()
    }

    /// Takes the same time wherever the two differ, and whether or not their lengths do.
    fn matches(&self, offered: &[u8]) -> bool {
        let own = self.0.as_bytes();
        let same_length = own.len().ct_eq(&offered.len());
        offered
            .iter()
            .zip(own.iter().cycle())
            .fold(same_length, |same, (a, b)| same & a.ct_eq(b))
            .into()
    }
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
        request.metadata_mut().insert(PROTOCOL_KEY, PROTOCOL.into());
        if let Some(token) = &self.0 {
            request
                .metadata_mut()
                .insert(AUTHORIZATION, token.0.clone());
        }
        Ok(request)
    }
}

/// Refuses calls without the token, or of another protocol version.
#[derive(Clone, Debug)]
pub struct Gate(pub Option<Token>);

impl Interceptor for Gate {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        match (&self.0, request.metadata().get(AUTHORIZATION)) {
            (Some(_), None) => {
                return Err(Status::unauthenticated(
                    "the coordinator needs a token: give --token-file or MMSB_TOKEN",
                ));
            }
            (Some(token), Some(offered)) if !token.matches(offered.as_bytes()) => {
                return Err(Status::unauthenticated(
                    "the token is not the coordinator's",
                ));
            }
            _ => {}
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
        Gate(Some(Token::new(own).unwrap())).call(request).is_ok()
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
        let refusal = Gate(None).call(request).unwrap_err();
        assert!(
            refusal.message().contains("protocol 7") && refusal.message().contains("protocol 1")
        );
    }
}
