# frozen_string_literal: true

require 'json'
require 'ruby-saml'
require 'set'

# Puts ruby-saml under samlspec: one JSON line in, one out. See ../README.md.
# It is set up as the library's README advises, and adds no check of its own.
class Harness
  Saml = OneLogin::RubySaml
  OPERATIONS = %w[setup login remember consume].freeze
  SECURITY = {
    authn_requests_signed: true,
    # This only puts the key into the metadata: a plain assertion is still taken.
    want_assertions_encrypted: true,
    digest_method: XMLSecurity::Document::SHA256,
    signature_method: XMLSecurity::Document::RSA_SHA256
  }.freeze

  def initialize
    @request_ids = {}
    @accepted_ids = Set.new
    # By default the library logs to standard output.
    Saml::Logging.logger = Logger.new($stderr, level: Logger::INFO)
  end

  def answer(line)
    # The library has no clock to set, and calls Time.now.
    now = Time.iso8601(line[:now])
    Time.define_singleton_method(:now) { now.dup }
    raise ArgumentError, 'unknown op' unless OPERATIONS.include?(line[:op])

    send(line[:op], line)
  rescue StandardError => e
    { crashed: e.inspect.scrub }
  end

  private

  def setup(line)
    redirect = [Saml::Utils::BINDINGS[:redirect]]
    idp = Saml::IdpMetadataParser.new.parse_to_hash(line[:idp][:metadata], sso_binding: redirect)
    @settings = Saml::Settings.new({ **idp, **sp_settings(line[:sp]), security: SECURITY }, true)
    { protocol: 1, metadata: Saml::Metadata.new.generate(@settings) }
  end

  def sp_settings(ours)
    {
      sp_entity_id: ours[:entity_id],
      assertion_consumer_service_url: ours[:acs_url],
      name_identifier_format: 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress',
      certificate: ours[:certificate],
      private_key: ours[:key]
    }
  end

  def login(line)
    request = Saml::Authrequest.new
    @request_ids[line[:browser]] = request.uuid
    { url: request.create(@settings) }
  end

  def remember(line)
    @request_ids[line[:browser]] = line[:request_id]
    {}
  end

  def consume(line)
    browser, message = line.values_at(:browser, :saml_response)
    response = Saml::Response.new(message, settings: @settings, matches_request_id: @request_ids[browser])
    return { refused: response.errors.join('; ').scrub } unless response.is_valid?
    # The README leaves it to the application to take each assertion once.
    return { refused: 'Replayed assertion' } unless @accepted_ids.add?(response.assertion_id)

    accept(browser, response)
  rescue Saml::ValidationError => e
    { refused: e.message.scrub }
  end

  def accept(browser, response)
    attributes = response.attributes.all.transform_values { |values| values.map(&:to_s) }
    user = response.name_id.to_s
    @request_ids.delete(browser)
    { user:, attributes: }
  end
end

harness = Harness.new
$stdout.sync = true
$stdin.set_encoding(Encoding::UTF_8).each_line do |json|
  line = JSON.parse(json, symbolize_names: true)
  puts JSON.generate({ id: line[:id], **harness.answer(line) })
end
