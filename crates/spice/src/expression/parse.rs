//! The grammar of expressions.

use super::{Expression, Item, Probe, literal};
use crate::Dialect;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while1};
use nom::character::complete::{char, multispace0, one_of, satisfy};
use nom::combinator::{fail, opt, recognize};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use scspice_common::{Diagnostic, refuse, text::excerpt};

/// How deep brackets and operators may nest, so that the parser cannot overflow the stack.
const MAX_DEPTH: usize = 100;
/// The precedence of `||`, which binds least tightly.
const LOWEST_PRECEDENCE: u8 = 1;
/// The precedence of a power. It binds more tightly than a sign, so `-2**2` is −4.
const POWER_PRECEDENCE: u8 = 9;

impl Expression {
    /// Parses an expression, with or without braces or quotes round it.
    pub fn parse(text: &str, dialect: Dialect) -> Result<Self, Diagnostic> {
        let mut grammar = Grammar { dialect, items: Vec::new(), depth: 0 };
        let rest = match grammar.conditional(text) {
            Ok((rest, ())) if rest.trim().is_empty() => return Ok(Self { items: grammar.items, dialect }),
            _ if grammar.depth > MAX_DEPTH => {
                refuse!("an expression may nest {MAX_DEPTH} deep; this one is past that limit")
            }
            Ok((rest, ())) => rest,
            Err(nom::Err::Error(error) | nom::Err::Failure(error)) => error.input,
            Err(nom::Err::Incomplete(_)) => "",
        };
        let place = if rest.trim().is_empty() { "its end".into() } else { format!("`{}`", excerpt(rest.trim())) };
        refuse!("cannot read the expression `{}` at {place}", excerpt(text))
    }
}

/// Parses one character, after any white space.
fn punctuation<'a>(c: char) -> impl Parser<&'a str, Output = char, Error = nom::error::Error<&'a str>> {
    preceded(multispace0, char(c))
}

/// A recursive-descent parser that writes what it reads to `items`, in postfix order.
struct Grammar {
    dialect: Dialect,
    items: Vec<Item>,
    depth: usize,
}

impl Grammar {
    fn apply(&mut self, name: &str, count: usize) {
        self.items.push(Item::Apply(name.to_lowercase(), count));
    }

    fn conditional<'a>(&mut self, input: &'a str) -> IResult<&'a str, ()> {
        let (input, ()) = self.binary(input, LOWEST_PRECEDENCE)?;
        let Ok((input, _)) = punctuation('?').parse(input) else { return Ok((input, ())) };
        // A chain of conditionals recurses too, so it counts towards the depth that `binary` checks.
        self.depth += 1;
        let (input, ()) = self.conditional(input)?;
        let (input, ()) = self.conditional(punctuation(':').parse(input)?.0)?;
        self.depth -= 1;
        self.apply("?:", 3);
        Ok((input, ()))
    }

    /// Precedence climbing over operators that bind at least as tightly as `min_precedence`.
    fn binary<'a>(&mut self, input: &'a str, min_precedence: u8) -> IResult<&'a str, ()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return fail().parse(input);
        }
        let (mut input, ()) = self.operand(input.trim_start())?;
        let doubled = alt((tag("**"), tag("&&"), tag("||"), tag("=="), tag("!="), tag("<="), tag(">="), tag("<>")));
        let mut operator = preceded(multispace0::<_, ()>, alt((doubled, recognize(one_of("+-*/%^&|<>")))));
        while let Ok((rest, symbol)) = operator.parse(input) {
            let precedence = self.precedence(symbol);
            if precedence < min_precedence {
                break;
            }
            input = self.binary(rest, precedence + 1)?.0;
            self.apply(if symbol == "<>" { "!=" } else { symbol }, 2);
        }
        self.depth -= 1;
        Ok((input, ()))
    }

    /// How tightly a binary operator binds.
    fn precedence(&self, operator: &str) -> u8 {
        match operator {
            "|" | "||" => LOWEST_PRECEDENCE,
            "^" if self.dialect.rules().caret_is_xor => 2,
            "&" | "&&" => 3,
            "==" | "!=" | "<>" => 4,
            "<" | ">" | "<=" | ">=" => 5,
            "+" | "-" => 6,
            "*" | "/" | "%" => 7,
            _ => POWER_PRECEDENCE,
        }
    }

    fn operand<'a>(&mut self, input: &'a str) -> IResult<&'a str, ()> {
        if let Ok((rest, sign)) = recognize(one_of::<_, _, ()>("-+!~")).parse(input) {
            let (rest, ()) = self.binary(rest, POWER_PRECEDENCE)?;
            self.apply(sign, 1);
            return Ok((rest, ()));
        }
        for (open, close) in [('(', ')'), ('{', '}'), ('\'', '\'')] {
            if let Some(inner) = input.strip_prefix(open) {
                let (rest, ()) = self.conditional(inner)?;
                let rest = punctuation(close).parse(rest)?.0;
                return Ok((if open == '{' { self.scale_after_braces(rest) } else { rest }, ()));
            }
        }
        if let Ok((rest, number)) = literal(input, self.dialect) {
            self.items.push(Item::Number(number));
            return Ok((rest, ()));
        }
        let first = satisfy(|c| c.is_alphabetic() || c == '_');
        let word = (first, take_while(|c: char| c.is_alphanumeric() || "_$#".contains(c)));
        let (rest, name) = recognize(word).parse(input)?;
        let Ok((arguments, _)) = punctuation('(').parse(rest) else {
            self.items.push(Item::Name(name.to_lowercase()));
            return Ok((rest, ()));
        };
        match name {
            "v" | "V" => self.probe(arguments, Probe::Voltage),
            "i" | "I" => self.probe(arguments, Probe::Current),
            _ => match self.terminal_current(arguments, name) {
                Some(rest) => Ok((rest, ())),
                None => self.call(arguments, name),
            },
        }
    }

    /// Reads the suffix of `{x}k`, if the dialect has that form, and returns the rest of the input.
    fn scale_after_braces<'a>(&mut self, input: &'a str) -> &'a str {
        let letters = input.find(|c: char| !c.is_alphabetic()).unwrap_or(input.len());
        let one = format!("1{}", &input[..letters]);
        match literal(&one, self.dialect) {
            Ok((_, scale)) if letters > 0 && self.dialect.rules().reads_suffix_after_braces => {
                self.items.push(Item::Number(scale));
                self.apply("*", 2);
                &input[letters..]
            }
            _ => input,
        }
    }

    /// Reads `Id(M1)`, `Ic(Q1)` or `Ix(U1:pin)` as the current `element:terminal`, and returns the rest of the input.
    fn terminal_current<'a>(&mut self, input: &'a str, function: &str) -> Option<&'a str> {
        if !self.dialect.rules().has_terminal_currents {
            return None;
        }
        let (element, rest) = input.split_once(')')?;
        let (element, function) = (element.trim().to_lowercase(), function.to_lowercase());
        if !element.chars().all(|c| c.is_alphanumeric() || "_:+-§".contains(c)) {
            return None;
        }
        let name = match function.as_str() {
            "ix" if element.contains(':') => element,
            "id" | "ig" | "is" if element.starts_with(['m', 'j', 'z']) => format!("{element}:{}", &function[1..]),
            "ic" | "ib" | "ie" if element.starts_with('q') => format!("{element}:{}", &function[1..]),
            _ => return None,
        };
        self.items.push(Item::Probe(Probe::Current(name)));
        Some(rest)
    }

    /// Reads what follows `V(` or `I(`. Two names stand for the difference of two probes.
    fn probe<'a>(&mut self, input: &'a str, probe: fn(String) -> Probe) -> IResult<&'a str, ()> {
        let name =
            || delimited(multispace0, take_while1(|c: char| !c.is_whitespace() && !",()".contains(c)), multispace0);
        let (rest, (first, second, _)) = (name(), opt(preceded(char(','), name())), char(')')).parse(input)?;
        self.items.push(Item::Probe(probe(first.to_lowercase())));
        if let Some(second) = second {
            self.items.push(Item::Probe(probe(second.to_lowercase())));
            self.apply("-", 2);
        }
        Ok((rest, ()))
    }

    /// Reads a function's arguments and its closing bracket.
    fn call<'a>(&mut self, mut input: &'a str, name: &str) -> IResult<&'a str, ()> {
        let mut count = 0;
        loop {
            if let Ok((rest, _)) = punctuation(')').parse(input) {
                self.apply(name, count);
                return Ok((rest, ()));
            }
            if count > 0 {
                (input, _) = punctuation(',').parse(input)?;
            }
            (input, ()) = self.conditional(input)?;
            count += 1;
        }
    }
}
