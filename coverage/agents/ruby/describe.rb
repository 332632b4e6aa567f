# frozen_string_literal: true

# Prints the statements and functions of the files named on standard input, without running them.

$VERBOSE = nil

def children(code)
  [].tap { |all| code.each_child { |child| all << child } }
end

def lines_of(code, kinds)
  own = code.trace_points.select { |_, kind| kinds.include?(kind) }.map(&:first)
  own + children(code).flat_map { |child| lines_of(child, kinds) }
end

# Methods, and the blocks outside them, such as Sinatra's routes.
def functions(code, owner)
  children(code).flat_map do |child|
    kinds = child.trace_points.map(&:last)
    unless kinds.include?(:call) || kinds.include?(:b_call)
      next functions(child, child.label[/\A<(?:class|module):(.+)>\z/, 1] || owner)
    end

    first = child.first_lineno
    last = lines_of(child, %i[line return b_return]).max
    next [[first, last, nil, [owner, child.label].compact.join('#')]] if kinds.include?(:call)

    # A block may hold definitions, as a concern's does.
    methods = functions(child, owner).reject { |found| found.last == '(block)' }
    last > first ? [[first, last, nil, '(block)'], *methods] : methods
  end
end

# For a template that was never rendered, and so never compiled.
def template_lines(source)
  source.b.each_line.with_index(1).select { |text, _| text.match?(/<%(?![#%]|-?\s*(?:end|else)\b)/) }.map(&:last)
end

$stdin.read.force_encoding('UTF-8').split("\n").each do |path|
  source = File.read(path, mode: 'r:BOM|UTF-8')
  code = RubyVM::InstructionSequence.compile(source, path) unless path.end_with?('.erb')
  puts "statements\t#{path}\t#{(code ? lines_of(code, [:line]) : template_lines(source)).uniq.join(',')}"
  functions(code, nil).each { |function| puts ['function', path, *function].join("\t") } if code
rescue SyntaxError, StandardError
  next
end
