<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic. aFRR capacity in DK2: exclusive, linked and multipart bids. -->
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">
  <mRID>synthetic-groups</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A24</type>
  <process.processType>A51</process.processType>
  <sender_MarketParticipant.mRID codingScheme="A01">11XSYNTHETIC-BSP</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10XSYNTHETIC-TSO</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A34</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2026-06-09T05:00:00Z</createdDateTime>
  <reserveBid_Period.timeInterval>
    <start>2026-06-09T22:00Z</start>
    <end>2026-06-10T22:00Z</end>
  </reserveBid_Period.timeInterval>
  <domain.mRID codingScheme="A01">10YDK-2--------M</domain.mRID>
  <subject_MarketParticipant.mRID codingScheme="A01">11XSYNTHETIC-BSP</subject_MarketParticipant.mRID>
  <subject_MarketParticipant.marketRole.type>A46</subject_MarketParticipant.marketRole.type>
  <Bid_TimeSeries>
    <mRID>small</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A02</divisible>
    <exclusiveBidsIdentification>turbine</exclusiveBidsIdentification>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>10</quantity.quantity>
        <price.amount>9.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>large</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A02</divisible>
    <exclusiveBidsIdentification>turbine</exclusiveBidsIdentification>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>25</quantity.quantity>
        <price.amount>7.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>charge</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <linkedBidsIdentification>battery</linkedBidsIdentification>
    <flowDirection.direction>A02</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>5</quantity.quantity>
        <price.amount>4.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>discharge</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <linkedBidsIdentification>battery</linkedBidsIdentification>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>5</quantity.quantity>
        <price.amount>6.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>first-step</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <multipartBidIdentification>hydro</multipartBidIdentification>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>10</quantity.quantity>
        <price.amount>5.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
  <Bid_TimeSeries>
    <mRID>second-step</mRID>
    <auction.mRID>synthetic</auction.mRID>
    <businessType>B74</businessType>
    <acquiring_Domain.mRID codingScheme="A01">10YDK-2--------M</acquiring_Domain.mRID>
    <connecting_Domain.mRID codingScheme="A01">10YDK-2--------M</connecting_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MAW</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <multipartBidIdentification>hydro</multipartBidIdentification>
    <flowDirection.direction>A01</flowDirection.direction>
    <Period>
      <timeInterval><start>2026-06-10T08:00Z</start><end>2026-06-10T09:00Z</end></timeInterval>
      <resolution>PT60M</resolution>
      <Point>
        <position>1</position>
        <quantity.quantity>10</quantity.quantity>
        <price.amount>12.00</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
</ReserveBid_MarketDocument>
