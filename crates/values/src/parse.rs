//! Text input.
//!
//! ```text
//! point   = numbers | corner
//! box     = numbers | corners | OPEN corners CLOSE
//! corners = corner [ "," corner ]
//! corner  = OPEN numbers CLOSE
//! numbers = NUMBER { "," NUMBER }
//! ```
//!
//! Brackets are round, square or curly, and must match. White space may surround any token. The
//! text is bytes, since it comes in the server's encoding; only ASCII has a meaning.

use std::ops::Range;

use crate::value::Coords;
use crate::{Error, NdBox, NdPoint};

impl NdPoint {
    /// Reads a point from its text form.
    pub fn parse(text: &[u8]) -> Result<Self, Error> {
        let mut parser = Parser { text, at: 0 };
        let coords = if parser.at_bracket() { parser.corner()? } else { parser.numbers()? };
        parser.end()?;
        Self::new(coords.as_slice())
    }
}

impl NdBox {
    /// Reads a box from its text form: two opposite corners, or one point.
    pub fn parse(text: &[u8]) -> Result<Self, Error> {
        let mut parser = Parser { text, at: 0 };
        let mut ahead = parser;
        let (a, b) = match ahead.open() {
            None => parser.numbers().map(|point| (point, point))?,
            Some(bracket) if ahead.at_bracket() => {
                parser = ahead;
                let corners = parser.corners()?;
                parser.close(bracket)?;
                corners
            }
            Some(_) => parser.corners()?,
        };
        parser.end()?;
        Self::new(a.as_slice(), b.as_slice())
    }
}

struct Bracket {
    open: u8,
    close: u8,
    /// What an error says was expected in place of `close`.
    expected: &'static str,
}

const BRACKETS: [Bracket; 3] = [
    Bracket { open: b'(', close: b')', expected: r#""," or ")""# },
    Bracket { open: b'[', close: b']', expected: r#""," or "]""# },
    Bracket { open: b'{', close: b'}', expected: r#""," or "}""# },
];

#[derive(Clone, Copy)]
struct Parser<'a> {
    text: &'a [u8],
    at: usize,
}

impl Parser<'_> {
    fn corners(&mut self) -> Result<(Coords, Coords), Error> {
        let first = self.corner()?;
        Ok((first, if self.accept(b',') { self.corner()? } else { first }))
    }

    fn corner(&mut self) -> Result<Coords, Error> {
        let bracket = self.open().ok_or_else(|| self.unexpected("a corner in brackets"))?;
        let coords = self.numbers()?;
        self.close(bracket)?;
        Ok(coords)
    }

    fn numbers(&mut self) -> Result<Coords, Error> {
        let mut coords = Coords::default();
        loop {
            coords.push(self.number()?)?;
            if !self.accept(b',') {
                return Ok(coords);
            }
        }
    }

    fn number(&mut self) -> Result<f64, Error> {
        let token = self.peek();
        let word = &self.text[token.clone()];
        let parsed = str::from_utf8(word).ok().and_then(|word| word.parse::<f64>().ok());
        let value = parsed.ok_or_else(|| self.unexpected("a number"))?;
        // Rust rounds to infinity or zero where `float8` input raises an error.
        if (value.is_infinite() || value == 0.0) && has_significant_digit(word) {
            return Err(Error::OutOfRange(token));
        }
        self.at = token.end;
        Ok(value)
    }

    fn open(&mut self) -> Option<&'static Bracket> {
        BRACKETS.iter().find(|bracket| self.accept(bracket.open))
    }

    fn close(&mut self, bracket: &Bracket) -> Result<(), Error> {
        if self.accept(bracket.close) { Ok(()) } else { Err(self.unexpected(bracket.expected)) }
    }

    fn end(&self) -> Result<(), Error> {
        if self.peek().is_empty() { Ok(()) } else { Err(self.unexpected("the end of the value")) }
    }

    fn at_bracket(mut self) -> bool {
        self.open().is_some()
    }

    /// Consumes the next token if it is this punctuation mark.
    fn accept(&mut self, mark: u8) -> bool {
        let start = self.token_start();
        let found = self.text.get(start) == Some(&mark);
        if found {
            self.at = start + 1;
        }
        found
    }

    /// The next token: a punctuation mark, a word, or nothing at the end of the text.
    fn peek(&self) -> Range<usize> {
        let start = self.token_start();
        let rest = &self.text[start..];
        let word = rest.iter().position(|&byte| is_space(byte) || b",;()[]{}".contains(&byte));
        start..start + word.map_or(rest.len(), |len| len.max(1))
    }

    fn token_start(&self) -> usize {
        self.at + self.text[self.at..].iter().take_while(|&&byte| is_space(byte)).count()
    }

    fn unexpected(&self, expected: &'static str) -> Error {
        Error::Syntax { expected, found: self.peek() }
    }
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Whether a digit other than 0 comes before the exponent.
fn has_significant_digit(number: &[u8]) -> bool {
    let mut mantissa = number.iter().take_while(|byte| !byte.eq_ignore_ascii_case(&b'e'));
    mantissa.any(|byte| matches!(byte, b'1'..=b'9'))
}
