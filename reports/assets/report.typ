#set page(paper: "a4", margin: (x: 25mm, top: 27mm, bottom: 24mm))
#set text(font: ("New Computer Modern", "Libertinus Serif", "New Computer Modern Math"),
  size: 10.5pt, lang: "en", hyphenate: false)
#set par(justify: true, leading: 0.62em, spacing: 0.95em)
#set list(indent: 0.6em, spacing: 0.9em)
#show link: set text(fill: rgb("#1f4e79"))
#show heading: set par(justify: false)
#show heading: set block(above: 1.7em, below: 0.95em)
#show heading: set text(size: 10.5pt)
#show heading.where(level: 2): set text(size: 13.5pt)
#show heading.where(level: 3): set text(size: 11.5pt)

#let wbr = box()
#let code(body) = text(font: "DejaVu Sans Mono", size: 0.84em, body)
#let power(body) = super(typographic: false, size: 0.72em, baseline: -0.38em, body)
#let colour(status) = rgb((
  proved: "#22663a", agrees: "#22663a", refuted: "#a8321a", differs: "#a8321a",
  undecided: "#7d5a00",
).at(status))
#let status(name) = strong(text(name, fill: colour(name)))
#let judgement(status, body) = block(spacing: 1.7em, layout(room => block(
  width: 100%, inset: (left: 0.9em), outset: (y: 0.3em), stroke: (left: 1.2pt + colour(status)),
  breakable: measure(body, width: room.width).height > 70mm,
  { set par(justify: false, spacing: 0.9em); body },
)))
#let lead(body) = block(sticky: true, width: 100%, par(body))
#let references(..items) = {
  set par(justify: false)
  set text(size: 9.5pt)
  enum(numbering: "[1]", spacing: 0.9em, ..items)
}
#let section(depth, number, title, label) = [
  #heading(level: depth + 1)[#number #h(0.5em) #title] #label
]

#let contents(entries) = block(above: 1.8em, below: 2em, {
  set par(justify: false)
  set text(size: 9.5pt)
  show link: set text(fill: black)
  block(sticky: true, text(size: 11.5pt, strong[Contents]))
  let listed(entries) = for (depth, number, title, target) in entries {
    set text(weight: if depth == 1 { "bold" } else { "regular" })
    block(above: if depth == 1 { 0.8em } else { 0.55em }, below: 0pt, link(target, grid(
      columns: ((depth - 1) * 1.8em, 1em + 0.8em * depth, 1fr, 2.2em),
      [], number, [#title #if depth > 1 { box(width: 1fr, repeat(gap: 0.35em)[.]) }],
      align(right + bottom, context counter(page).at(target).first()),
    )))
  }
  if entries.len() <= 12 { listed(entries) } else {
    set text(size: 8.5pt)
    set par(leading: 0.45em)
    grid(columns: (1fr, 1fr), column-gutter: 2.5em,
      ..entries.chunks(calc.ceil(entries.len() / 2)).map(listed))
  }
})

#let chapter(label, title, subtitle, opening, entries, body) = page(
  header: context if here().page() > locate(label).page() {
    set text(size: 8.5pt, style: "italic")
    block(width: 100%, height: 1.5em, clip: true, inset: (top: 0.3em), stroke: (bottom: 0.4pt),
      { set par(justify: false, leading: 2em); align(top, title) })
  },
  footer: context align(center, text(size: 9pt, counter(page).display("1 of 1", both: true))),
  {
    align(center, {
      set par(justify: false)
      show heading: set text(size: 17pt)
      [#heading(level: 1, title) #label]
      pad(x: 8%, emph(subtitle))
    })
    v(0.8em)
    pad(x: 6%, text(size: 10pt, opening))
    if entries.len() > 0 { contents(entries) }
    body
  },
)

// A line may break between pieces. A piece that is wider than a line shrinks to fit.
#let formula(number, pieces) = block(above: 1em, below: 1.15em, grid(
  columns: (1.6em, 1fr, 3em),
  [],
  layout(line => {
    show math.equation: set text(top-edge: "bounds", bottom-edge: "bounds")
    let room = line.width - 2em.to-absolute()
    let fitted(piece) = {
      let width = measure(piece).width
      box(if width > room { scale(room / width * 100%, reflow: true, box(width: width, piece)) }
        else { piece })
    }
    par(justify: false, hanging-indent: 2em, leading: 0.7em, pieces.map(fitted).join())
  }),
  align(right + horizon)[#number],
))

#let captioned(caption, panels) = {
  block(sticky: true, width: 100%, above: 1.5em, below: 0.7em, text(size: 9.5pt, par(caption)))
  panels
}

// Only a very long row may break across pages.
#let panel(breakable, columns, scale, header, rows) = block(
  above: 0.7em, below: 1.5em, breakable: breakable, {
    set text(size: 9pt * scale)
    set par(justify: false, leading: 0.5em)
    table(
      columns: columns,
      inset: (x: 0.55em, y: 0.48em),
      stroke: (_, y) => if y > 1 { (top: 0.3pt + luma(215)) },
      table.header(table.hline(stroke: 0.8pt), ..header.map(strong), table.hline(stroke: 0.5pt)),
      ..rows.flatten().map(cell => table.cell(cell, breakable: repr(cell).len() > 2000)),
      table.hline(stroke: 0.8pt),
    )
  },
)

// A drawing shrinks to the page, and is turned if it would otherwise be too small to read.
#let drawing(data, width, height, caption) = block(breakable: false, above: 1.5em, below: 1.5em, {
  let (across, down) = (160mm, 215mm)
  let upright = calc.min(0.9, across / width, down / height)
  let turned = calc.min(0.9, down / width, across / height)
  align(center, block(width: 100%, if upright < 0.55 and turned > upright {
    rotate(-90deg, reflow: true, image(data, format: "svg", width: width * turned))
  } else {
    image(data, format: "svg", width: width * upright)
  }))
  text(size: 9.5pt, par(caption))
})
